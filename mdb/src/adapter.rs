//! Ways to carry nine-bit words over a port of eight.
//!
//! Each adapter is a [`Machine`](vendwire_framing::Machine) of bytes that dereferences to the
//! machine inside and passes its roles through, so any driver runs it and code that is generic
//! over `CashAcceptor`, `CashDispenser` or `CardPayment` takes it.
//!
//! | Adapter | On the other end |
//! |---|---|
//! | [`Escaped`] | Another `Escaped`, or a UART with mark and space parity by way of `serial::open` |
//! | [`Qibixx`] | A Qibixx MDB-USB interface or Pi HAT |
//! | [`Wafer`] | A Wafer MDB-RS232 box |

pub mod escaped;
pub mod qibixx;
pub(crate) mod text;
pub mod wafer;

pub use escaped::Escaped;
pub use qibixx::Qibixx;
pub use wafer::Wafer;

/// Passes `Debug`, `Deref`, the three roles and `Resumable` through to the field `inner`. The
/// buffers stay out of `Debug`: they may hold keys that a customer typed.
macro_rules! pass_through {
    ([$($generic:ident)?] $adapter:ty => $inner:ty) => {
        const _: () = {
            use vendwire_framing::{Refusal, Resumable};
            use vendwire_payment::{Amount, CardPayment, CashAcceptor, CashDispenser};

            impl<$($generic: core::fmt::Debug)?> core::fmt::Debug for $adapter {
                fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                    f.debug_tuple(stringify!($adapter)).field(&self.inner).finish()
                }
            }

            impl<$($generic)?> core::ops::Deref for $adapter {
                type Target = $inner;

                fn deref(&self) -> &$inner {
                    &self.inner
                }
            }

            impl<$($generic)?> core::ops::DerefMut for $adapter {
                fn deref_mut(&mut self) -> &mut $inner {
                    &mut self.inner
                }
            }

            impl<$($generic: CashAcceptor)?> CashAcceptor for $adapter {
                fn enable(&mut self) {
                    self.inner.enable();
                }

                fn disable(&mut self) {
                    self.inner.disable();
                }

                fn stack_escrow(&mut self) -> Result<(), Refusal> {
                    self.inner.stack_escrow()
                }

                fn return_escrow(&mut self) -> Result<(), Refusal> {
                    self.inner.return_escrow()
                }
            }

            impl<$($generic: CashDispenser)?> CashDispenser for $adapter {
                fn pay_out(&mut self, amount: Amount) -> Result<(), Refusal> {
                    self.inner.pay_out(amount)
                }
            }

            impl<$($generic: CardPayment)?> CardPayment for $adapter {
                fn charge(&mut self, amount: Amount) -> Result<(), Refusal> {
                    self.inner.charge(amount)
                }

                fn cancel(&mut self) -> Result<(), Refusal> {
                    self.inner.cancel()
                }

                fn confirm_delivery(&mut self) -> Result<(), Refusal> {
                    self.inner.confirm_delivery()
                }

                fn deny_delivery(&mut self) -> Result<(), Refusal> {
                    self.inner.deny_delivery()
                }
            }

            impl<$($generic: Resumable)?> Resumable for $adapter {
                type Resume = <$inner as Resumable>::Resume;

                fn resume_value(&self) -> Self::Resume {
                    self.inner.resume_value()
                }
            }
        };
    };
}
use pass_through;
