//! What the till must be told, and the commands that follow from it.

use alloc::vec;
use alloc::vec::Vec;

use vendwire_framing::codec::{Raw, Secret, Writer};
use vendwire_framing::{Duration, Error};
use vendwire_payment::Currency;

use crate::message::{
    Bmp, Bmps, Charset, Container, Object, Packet, ReceiptNumber, RepeatService, Request, Settings,
    code, tag,
};
use crate::{Link, PROTOCOL, Timing};

/// How the till registers, pays and waits.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// What carries the protocol.
    pub link: Link,
    /// T1 to T4.
    pub timing: Timing,
    /// The terminal's password: `000000` by default.
    pub password: Secret<u32>,
    /// The currency: the euro by default.
    pub currency: Currency,
    /// The config byte. By default the till prints all receipts from the terminal's lines, is told
    /// of progress, and is the only way to start a payment.
    pub settings: Settings,
    /// Whether to use TLV, as by default. Without it there is no tag 1F1F and no list of commands.
    pub tlv: bool,
    /// The terminal's commands that the till says it accepts, in tag 26. By default: setting the
    /// clock, intermediate statuses and both forms of printing.
    pub permitted: Vec<u16>,
    /// The character set to ask for. It is used only if the terminal agrees.
    pub request_charset: Option<Charset>,
    /// The character set of a terminal that names none: code page 437 by default.
    pub charset: Charset,
    /// BMP 19 of a charge: see [`PaymentMethod::with`](crate::message::PaymentMethod::with).
    pub payment_type: Option<u8>,
    /// BMP 01 of a charge: the seconds that the terminal waits for an answer to its approval.
    pub delivery_timeout: Option<u8>,
    /// BMP 02 of a charge: how often the terminal grants more time for the delivery.
    pub max_status_repeats: Option<u8>,
    /// Whether the terminal repeats a payment that it has reversed as a failure, as by default.
    ///
    /// Turn this off for one that repeats the approval unchanged. A confirmed charge whose
    /// completion is lost then ends as `Unknown`, and not as `Settled`.
    pub repeat_shows_reversal: bool,
    /// How long an approval is left unanswered before more time is asked for: 2 s by default.
    pub hold: Duration,
    /// The pause before another attempt to register or to recover: 1 s by default.
    pub retry_interval: Duration,
    /// How long a charge waits for a terminal that is away or busy: 5 minutes by default.
    pub patience: Duration,
}

impl Config {
    /// The defaults, on `link`.
    pub fn new(link: Link) -> Self {
        Self {
            link,
            timing: Timing::default(),
            password: Secret::new(0),
            currency: Currency::EUR,
            settings: Settings::all() - Settings::NO_ADMIN_MENU,
            tlv: true,
            permitted: vec![0x0401, code::INTERMEDIATE_STATUS, code::PRINT_LINE, code::PRINT_BLOCK],
            request_charset: None,
            charset: Charset::CP437,
            payment_type: None,
            delivery_timeout: None,
            max_status_repeats: None,
            repeat_shows_reversal: true,
            hold: Duration::from_secs(2),
            retry_interval: Duration::from_secs(1),
            patience: Duration::from_secs(300),
        }
    }

    fn currency_number(&self) -> Result<u16, Error> {
        self.currency.number().ok_or(Error::invalid(
            PROTOCOL,
            "currency",
            "one with an ISO 4217 number",
        ))
    }

    pub(super) fn registration(&self) -> Result<Packet, Error> {
        let codes: Vec<_> = self.permitted.iter().map(|code| code.to_be_bytes()).collect();
        let commands: Vec<_> = codes.iter().map(|code| Object::new(tag::COMMAND, code)).collect();
        let charset = self.request_charset.map(|charset| [charset.0]);
        let mut objects = vec![Object::group(tag::PERMITTED_COMMANDS, &commands)];
        objects.extend(charset.as_ref().map(|charset| Object::new(tag::CHARSET, charset)));
        let tlv = self.tlv.then_some(Bmp::Tlv { objects: Container::new(&objects) });
        Packet::request(&Request::Registration {
            password: self.password,
            settings: self.settings,
            currency: Some(self.currency_number()?),
            fields: Bmps::new(tlv.as_slice()),
        })
    }

    pub(super) fn authorisation(&self, minor: u64) -> Result<Packet, Error> {
        let mut fields =
            vec![Bmp::Amount { minor }, Bmp::Currency { number: self.currency_number()? }];
        fields.extend(self.payment_type.map(|bits| Bmp::Kind { bits }));
        fields.extend(self.delivery_timeout.map(|seconds| Bmp::DeliveryTimeout { seconds }));
        fields.extend(self.max_status_repeats.map(|count| Bmp::MaxStatusRepeats { count }));
        Packet::request(&Request::Authorisation { fields: Bmps::new(&fields) })
    }

    /// Asks for the last status information, and for no printing.
    pub(super) fn replay(&self) -> Result<Packet, Error> {
        let fields = [Bmp::Service { bits: RepeatService::all().bits() }];
        Packet::request(&Request::RepeatReceipt {
            password: self.password,
            fields: Bmps::new(&fields),
        })
    }

    pub(super) fn reversal(&self, number: ReceiptNumber) -> Result<Packet, Error> {
        let fields = [Bmp::Receipt { number }];
        Packet::request(&Request::Reversal { password: self.password, fields: Bmps::new(&fields) })
    }
}

/// `packet` with `id` as tag 1F1F, unless it has that tag or cannot take it.
pub(super) fn with_transaction_id(packet: &Packet, id: &[u8]) -> Option<Packet> {
    let (status, apdu) = (packet.status(), packet.apdu());
    let fields = Request::parse(apdu.code, apdu.data).ok()?.fields()?;
    if status.transaction_id().is_some()
        || fields.iter().any(|bmp| matches!(bmp, Bmp::Unknown { .. }))
    {
        return None;
    }
    let mut objects: Vec<_> = status.tlv.unwrap_or_default().iter().collect();
    objects.push(Object::new(tag::TRANSACTION_ID, id));
    let mut bmps: Vec<_> = fields.iter().filter(|bmp| !matches!(bmp, Bmp::Tlv { .. })).collect();
    bmps.push(Bmp::Tlv { objects: Container::new(&objects) });

    let mut data = apdu.data[..apdu.data.len() - fields.wire_len()].to_vec();
    Writer::encode(PROTOCOL, &mut data, |writer| writer.field("fields", &Bmps::new(&bmps))).ok()?;
    Packet::request(&Request::Unknown { code: apdu.code, data: Raw(&data) }).ok()
}
