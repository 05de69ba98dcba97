//! The two vectors of a register.

use memmap2::MmapMut;

use crate::modular::Modulus;
use crate::{Amplitude, Error};

pub struct Buffer(MmapMut);

impl Buffer {
    pub fn new(modulus: Modulus, len: u64) -> Result<Self, Error> {
        let bytes = 2 * len * size_of::<Amplitude>() as u64;
        let refused = |_| Error::Memory {
            qubits: modulus.bits() + 1,
            bytes,
        };
        let map = MmapMut::map_anon(bytes as usize).map_err(refused)?;
        #[cfg(target_os = "linux")]
        map.advise(memmap2::Advice::HugePage).ok();
        Ok(Self(map))
    }

    pub fn vectors(&mut self) -> (&mut [Amplitude], &mut [Amplitude]) {
        let both: &mut [Amplitude] = bytemuck::cast_slice_mut(&mut self.0);
        both.split_at_mut(both.len() / 2)
    }
}
