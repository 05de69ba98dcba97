//! Instruction sets.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(());

pub(crate) trait Vector {}
impl Vector for () {}

pub(crate) trait Work {
    type Output;
    fn run<V: Vector>(self) -> Self::Output;
}

impl Kernel {
    pub fn best() -> Self {
        Self(())
    }

    pub(crate) fn run<W: Work>(self, work: W) -> W::Output {
        work.run::<()>()
    }
}
