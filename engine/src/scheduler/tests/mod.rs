mod scenarios;
mod short;
mod simulation;
mod toy;
