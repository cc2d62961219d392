//! How a serial line is set up.

/// The speed, word format and flow control of a serial line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct SerialSettings {
    /// Bits a second.
    pub baud: u32,
    /// The size of a word.
    pub data_bits: DataBits,
    /// The bit after each word.
    pub parity: Parity,
    /// The pause after each word.
    pub stop_bits: StopBits,
    /// Whether RTS and CTS control the flow.
    pub rts_cts: bool,
}

impl SerialSettings {
    /// Eight data bits, no parity, one stop bit and no flow control at `baud`.
    pub const fn new(baud: u32) -> Self {
        Self {
            baud,
            data_bits: DataBits::Eight,
            parity: Parity::None,
            stop_bits: StopBits::One,
            rts_cts: false,
        }
    }

    /// Sets the baud rate.
    #[must_use]
    pub const fn with_baud(self, baud: u32) -> Self {
        Self { baud, ..self }
    }

    /// Sets the size of a word.
    #[must_use]
    pub const fn with_data_bits(self, data_bits: DataBits) -> Self {
        Self { data_bits, ..self }
    }

    /// Turns flow control by RTS and CTS on or off.
    #[must_use]
    pub const fn with_rts_cts(self, rts_cts: bool) -> Self {
        Self { rts_cts, ..self }
    }

    /// Sets the parity.
    #[must_use]
    pub const fn with_parity(self, parity: Parity) -> Self {
        Self { parity, ..self }
    }

    /// Sets the number of stop bits.
    #[must_use]
    pub const fn with_stop_bits(self, stop_bits: StopBits) -> Self {
        Self { stop_bits, ..self }
    }
}

/// The size of a word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataBits {
    /// Seven bits.
    Seven,
    /// Eight bits.
    Eight,
}

/// The bit after each word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parity {
    /// There is none.
    None,
    /// It makes the number of ones even.
    Even,
    /// It makes the number of ones odd.
    Odd,
}

/// The pause after each word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopBits {
    /// One bit long.
    One,
    /// Two bits long.
    Two,
}
