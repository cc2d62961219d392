//! What the simulated terminal sends.

use alloc::vec::Vec;
use alloc::{format, vec};

use vendwire_framing::codec::{List, Secret};
use vendwire_payment::Amount;
use vendwire_payment::sim::Mechanism;

use super::journal::{Effect, Entry};
use super::{Simulator, TEST_CARD};
use crate::message::{
    Attribute, Authorised, Bmp, Bmps, CardType, Container, Digits, EnquiryService, Object,
    Progress, ReceiptKind, ReceiptNumber, Report, ResultCode, Settings, Terminal, TerminalStatus,
    Text, Totals, Turnover, code, tag,
};

/// [`TEST_CARD`], unmasked as real terminals send that of a girocard.
const CARD: [Bmp<'static>; 4] = [
    Bmp::CardNumber {
        number: Secret::new(Digits(&[0x55, 0x55, 0x55, 0x55, 0x55, 0x55, 0x44, 0x44])),
    },
    Bmp::Expiry { yymm: Secret::new([0x49, 0x12]) },
    Bmp::CardType { scheme: CardType::MASTERCARD },
    Bmp::CardName { name: Text(b"Mastercard\0") },
];

impl Simulator {
    /// Queues `report` if the till takes it. The device refuses it only if the command is over.
    fn send(&mut self, report: Report<'_>) {
        if self.device.may_report(report.code()) {
            let _ = self.device.report(&report);
        }
    }

    pub(super) fn progress(&mut self, status: Progress) {
        self.send(Report::IntermediateStatus { status, minutes: None, fields: Bmps::NONE });
    }

    pub(super) fn end(&mut self, result: ResultCode) {
        self.send(match result {
            ResultCode::SUCCESS => Report::Completion { terminal: None, fields: Bmps::NONE },
            _ => Report::Abort { reason: result.into(), fields: Bmps::NONE },
        });
    }

    /// Reports the last transaction: its status, its receipt and its end.
    pub(super) fn conclude(&mut self) {
        let Some(entry) = self.journal.last() else { return };
        self.status(entry);
        if entry.result == ResultCode::SUCCESS {
            self.print_entry(entry);
        }
        self.end(entry.result);
    }

    pub(super) fn status(&mut self, entry: Entry) {
        let (config, id) = (self.device.config(), entry.trace.to_be_bytes());
        let mut fields = vec![
            Bmp::Result { result: entry.result },
            Bmp::Amount { minor: entry.minor },
            Bmp::Currency { number: config.currency },
            Bmp::Trace { number: entry.trace },
            Bmp::TerminalId { id: config.terminal_id },
        ];
        fields.extend(entry.receipt.map(|number| Bmp::Receipt { number }));
        if entry.result == ResultCode::SUCCESS {
            fields.extend([
                Bmp::Kind { bits: Authorised::ONLINE.0 },
                Bmp::Approval { text: Text(b"123456\0\0") },
            ]);
            fields.extend(CARD);
        }
        let objects = [Object::new(tag::TRANSACTION_ID, &id)];
        fields.extend(
            self.device.may_use_tlv().then_some(Bmp::Tlv { objects: Container::new(&objects) }),
        );
        self.send(Report::StatusInformation { fields: Bmps::new(&fields) });
    }

    pub(super) fn card_read(&mut self) {
        let mut fields = vec![Bmp::Result { result: ResultCode::SUCCESS }];
        fields.extend(CARD);
        self.send(Report::StatusInformation { fields: Bmps::new(&fields) });
    }

    pub(super) fn enquiry(&mut self, service: u8) {
        let hidden = EnquiryService::from_bits_retain(service).contains(EnquiryService::NO_VERSION);
        let software = (!hidden).then_some(Text(b"vendwire simulator"));
        let terminal = Some(Terminal { software, status: TerminalStatus::READY });
        self.send(Report::Completion { terminal, fields: Bmps::NONE });
    }

    pub(super) fn list_reservations(&mut self) {
        let open: Vec<_> = self.journal.reservations().collect();
        let bcd = |pair: u16| (pair / 10 * 16 + pair % 10) as u8;
        let numbers: Vec<_> =
            open.iter().map(|number| [number.0 / 100, number.0 % 100].map(bcd)).collect();
        let objects: Vec<_> =
            numbers.iter().map(|number| Object::new(tag::RECEIPT_NUMBER, number)).collect();
        let list = [Object::group(tag::OPEN_RESERVATIONS, &objects)];
        let mut fields =
            vec![Bmp::Receipt { number: open.first().copied().unwrap_or(ReceiptNumber::NONE) }];
        if self.device.may_use_tlv() && !open.is_empty() {
            fields.push(Bmp::Tlv { objects: Container::new(&list) });
        }
        self.send(Report::Abort {
            reason: ResultCode::RESERVATION_ERROR.into(),
            fields: Bmps::new(&fields),
        });
    }

    pub(super) fn totals(&mut self) {
        let (first, turnover) = self.journal.day;
        let mut schemes = [Turnover::default(); Totals::SCHEMES.len()];
        schemes[2] = turnover;
        let (first, last) = first.map_or((ReceiptNumber(0), ReceiptNumber(0)), |first| {
            (first, self.journal.last_receipt())
        });
        let fields = [
            Bmp::Result { result: ResultCode::SUCCESS },
            Bmp::Amount { minor: turnover.minor },
            Bmp::Totals { totals: Totals { first, last, schemes: List::new(&schemes) } },
        ];
        self.send(Report::StatusInformation { fields: Bmps::new(&fields) });
        let sum = format!(
            "{} x Mastercard {}",
            turnover.count,
            Amount::new(turnover.minor, self.currency())
        );
        self.print(ReceiptKind::ADMINISTRATION, &["Totals", &sum]);
        self.end(ResultCode::SUCCESS);
    }

    pub(super) fn print_entry(&mut self, entry: Entry) {
        let title = match entry.effect {
            Effect::Pay | Effect::Book(_) => "Payment",
            Effect::Refund => "Refund",
            Effect::Reserve => "Reservation",
            Effect::Release(_) | Effect::Reverse(_) => "Reversal",
            Effect::Look => "Card",
        };
        let card = if self.quirks.prints_card_number { TEST_CARD } else { "############4444" };
        let sum = format!("{} {card}", Amount::new(entry.minor, self.currency()));
        let verdict = if entry.result == ResultCode::SUCCESS { "Approved" } else { "Not booked" };
        self.print(ReceiptKind::CUSTOMER, &[title, &sum, verdict]);
    }

    /// Prints through the till, if that has asked for it: as a block where it may.
    pub(super) fn print(&mut self, kind: ReceiptKind, lines: &[&str]) {
        let wanted = if kind == ReceiptKind::ADMINISTRATION {
            Settings::ADMIN_RECEIPTS
        } else {
            Settings::PAYMENT_RECEIPTS
        };
        if !self.device.session().settings.contains(wanted | Settings::FORMATTED_LINES) {
            return;
        }
        if self.device.may_use_tlv() && self.device.may_report(code::PRINT_BLOCK) {
            let mut texts = vec![Object::new(tag::PRINT_ATTRIBUTE, &[Attribute::CENTRED.0])];
            texts.extend(lines.iter().map(|line| Object::new(tag::TEXT_LINE, line.as_bytes())));
            texts.push(Object::new(tag::PRINT_ATTRIBUTE, &[Attribute::LINE_FEED.0]));
            let kind = [kind.0];
            let objects =
                [Object::new(tag::RECEIPT_KIND, &kind), Object::group(tag::PRINT_TEXTS, &texts)];
            let fields = [Bmp::Tlv { objects: Container::new(&objects) }];
            return self.send(Report::PrintBlock { fields: Bmps::new(&fields) });
        }
        for (index, &line) in lines.iter().enumerate() {
            let attribute = match index {
                _ if index + 1 == lines.len() => Attribute::LAST,
                0 => Attribute::CENTRED,
                _ => Attribute::default(),
            };
            self.send(Report::PrintLine {
                attribute: Some(attribute),
                text: line.into(),
                fields: Bmps::NONE,
            });
        }
    }
}
