//! No bound is ever wrong: each step of the proof, and all of it, against plain calculations that share nothing
//! with it. `ORDERUPTO_CASES` sets how many random cases each test draws.

mod brute;
mod case;
mod demand;
mod harness;
mod random;
mod shapes;

mod expectation;
mod long_run;
mod lower_pass;
mod slivers;
mod supply;
mod traps;
mod upper_pass;
mod whole;
