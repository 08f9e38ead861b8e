//! The methods that a user adds to an experiment.

use super::answers::Answers;
use super::program::Program;

#[derive(Default)]
pub struct AddedMethods {
    pub answers: Vec<Answers>,
    pub programs: Vec<Program>,
}
