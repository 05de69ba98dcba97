mod lies;
mod scenarios;
mod short;
mod simulation;
mod theory;
mod toy;
