mod scenarios;
mod simulation;
mod toy;
