//! Wire forms that only ZVT has.

use vendwire_framing::codec::{Bcd, Field, Format, Reader, Secret, Writer};
use vendwire_framing::{Error, ErrorKind};

/// A value behind its length, which is `N` bytes of `F0` to `F9`, a decimal digit each.
pub(super) enum Variable<const N: usize> {}
pub(super) type Ll = Variable<2>;
pub(super) type Lll = Variable<3>;

impl<'a, T: Field<'a>, const N: usize> Format<'a, T> for Variable<N> {
    #[inline(always)]
    fn read(reader: &mut Reader<'a>) -> Result<T, Error> {
        let digits = reader.array::<N>()?.map(|byte| byte ^ 0xF0);
        if digits.iter().any(|&digit| digit > 9) {
            return Err(reader.invalid("a length in bytes of F0 to F9"));
        }
        let len = digits.iter().fold(0, |len, &digit| len * 10 + usize::from(digit));
        let mut room = reader.split(len)?;
        let value = T::read(&mut room)?;
        room.finish().map(|()| value)
    }

    fn write(value: &T, writer: &mut Writer<'_>) -> Result<(), Error> {
        let start = writer.written().len();
        writer.bytes(&[0; N])?;
        value.write(writer)?;
        let mut len = writer.written().len() - start - N;
        for digit in writer.written()[start..][..N].iter_mut().rev() {
            (*digit, len) = (0xF0 | (len % 10) as u8, len / 10);
        }
        let limit = 10usize.pow(N as u32) - 1;
        if len == 0 { Ok(()) } else { Err(writer.error(ErrorKind::TooLong { limit })) }
    }
}

/// Six secret digits.
pub(super) enum Password {}

impl<'a> Format<'a, Secret<u32>> for Password {
    fn read(reader: &mut Reader<'a>) -> Result<Secret<u32>, Error> {
        Bcd::<3>::read(reader).map(Secret::new)
    }

    fn write(password: &Secret<u32>, writer: &mut Writer<'_>) -> Result<(), Error> {
        Bcd::<3>::write(password.expose(), writer)
    }
}
