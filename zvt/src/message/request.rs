//! The till's commands.

use vendwire_framing::codec::{Bcd, Be, Optional, Raw, Secret};

use super::format::Password;
use super::{Baud, Bmps, Language, ReceiptNumber, Settings};

vendwire_framing::messages! {
    /// A command of the till. The code is the APDU's control field.
    #[derive(Copy)]
    pub enum Request<'a>: u16 as Be<2> {
        /// Asks how the terminal is.
        0x0501 StatusEnquiry {
            password: Option<Secret<u32>> as Optional<Password> = "The terminal's password.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 03, 06.",
        },
        /// Tells the terminal how the till works.
        0x0600 Registration {
            password: Secret<u32> as Password = "The terminal's password.",
            settings: Settings = "Who prints, and what is reported.",
            currency: Option<u16> as Optional<Bcd<2>> = "The ISO 4217 number.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 03, 06.",
        },
        /// Takes a payment.
        0x0601 Authorisation {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 04, 49, 19, card data, 01, 02, 05, 3A, 3C, 8A, 06.",
        },
        /// Undoes the registration.
        0x0602 LogOff,
        /// Asks for a card's balance.
        0x0603 Balance {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: card data, 06.",
        },
        /// Activates a card.
        0x0604 ActivateCard {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 04, 49, card data, 3A, 06.",
        },
        /// Takes a payment for a procurement.
        0x0605 Procurement {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: those of an authorisation but 05.",
        },
        /// Tops up a prepaid account.
        0x0609 TopUp { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Prints a tax-free form.
        0x060A TaxFree { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Adds a tip to a payment.
        0x060C BookTip {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 04 and 87, then 49, 19, card data, 3B, 06.",
        },
        /// Asks for the totals, without ending the day.
        0x0610 TurnoverTotals { password: Secret<u32> as Password = "The terminal's password." },
        /// Prints a range of receipts again.
        0x0612 ReprintReceipts {
            password: Secret<u32> as Password = "The terminal's password.",
            first: ReceiptNumber = "The first.",
            last: Option<ReceiptNumber> = "The last.",
        },
        /// Restarts the terminal.
        0x0618 Reset,
        /// Prints the terminal's configuration.
        0x061A PrintConfiguration,
        /// Sets the terminal's ID. The turnover store has to be empty.
        0x061B SetTerminalId {
            password: Secret<u32> as Password = "The terminal's password.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 29.",
        },
        /// Repeats the last receipt, or the last status information.
        0x0620 RepeatReceipt {
            password: Secret<u32> as Password = "The terminal's password.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 03, 06.",
        },
        /// Books a payment that was approved by telephone.
        0x0621 TelephoneAuthorisation {
            password: Secret<u32> as Password = "The terminal's password.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 04, then those of an authorisation and 3B.",
        },
        /// Reserves an amount.
        0x0622 Reservation {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 04, 49, 19, card data, 01, 02, 05, 0B, 3B, 3C, 8A, 06.",
        },
        /// Books a reservation less the amount in BMP 04. Receipt `NONE` lists the open ones.
        0x0623 PartialReversal {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 87, 04, 49, 19, 3C, 0B, 3B, 06.",
        },
        /// Books the amount in BMP 04 of a reservation.
        0x0624 BookTotal {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 87, then 04, 49, 19, 3C, 0B, 3B, 8A, 06.",
        },
        /// Releases a reservation.
        0x0625 ReverseReservation {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 87, then 04, 49, 19, 06.",
        },
        /// Releases another terminal's reservation.
        0x0626 ReverseForeignReservation {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 04, 49, 0B, 3B and 06, then 0E, 22, 23.",
        },
        /// Undoes a payment.
        0x0630 Reversal {
            password: Secret<u32> as Password = "The terminal's password.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 87, then 04, 49, 19, card data, 3C, 06.",
        },
        /// Pays an amount onto a card.
        0x0631 Refund {
            password: Secret<u32> as Password = "The terminal's password.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 04, 49, 19, card data, 3B, 3C, 8A, 06.",
        },
        /// Submits the turnover and reports its totals.
        0x0650 EndOfDay {
            password: Secret<u32> as Password = "The terminal's password.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 06.",
        },
        /// Uploads the offline transactions.
        0x0651 UploadOffline { password: Secret<u32> as Password = "The terminal's password." },
        /// Runs a diagnosis.
        0x0670 Diagnosis {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 06 with tag 1B.",
        },
        /// Runs a self test.
        0x0679 SelfTest,
        /// The old form of `ShowText`.
        0x0685 OldShowText { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// The old form of `NumericInput`.
        0x0686 OldNumericInput { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// The old form of `CustomerPin`.
        0x0687 OldCustomerPin { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// The old form of `AwaitKey`.
        0x0688 OldAwaitKey { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Sets the terminal's clock.
        0x0691 SetClock {
            password: Secret<u32> as Password = "The terminal's password.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: AA and 0C.",
        },
        /// Makes the terminal fetch its configuration.
        0x0693 Initialisation { password: Secret<u32> as Password = "The terminal's password." },
        /// Changes the password.
        0x0695 ChangePassword {
            password: Secret<u32> as Password = "The terminal's password.",
            new_password: Secret<u32> as Password = "The new one.",
        },
        /// Asks the terminal to stop. It may go on all the same.
        0x06B0 Abort {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: D2, FA.",
        },
        /// Reads a card.
        0x06C0 ReadCard {
            timeout: Option<u8> = "In seconds. 0 waits for ever.",
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: 19, FC, 06.",
        },
        /// Ends the access to a card.
        0x06C5 EndCardAccess { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Sends APDUs to a card.
        0x06C6 CardApdus { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Shows a text.
        0x06E0 ShowText {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: F0, F1 to F8, F9, FD.",
        },
        /// Shows a text and waits for a key.
        0x06E1 AwaitKey {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: F0, F1 to F8, F9, FD, 06.",
        },
        /// Asks for a number.
        0x06E2 NumericInput { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Checks the PIN of a customer card.
        0x06E3 CustomerPin { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Computes a MAC.
        0x06E5 Mac { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Polls for a card.
        0x06E6 PollCard { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Asks for an input, and encrypts it.
        0x06E7 EncryptedInput { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Shows an image.
        0x06F0 ShowImage { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Enters the service mode.
        0x0801 ServiceMode { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Switches to another protocol.
        0x0802 SwitchProtocol { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Updates the software.
        0x0810 SoftwareUpdate { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Reads a file.
        0x0811 ReadFile { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Deletes a file.
        0x0812 DeleteFile { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Changes the configuration.
        0x0813 ChangeConfiguration { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Writes a file.
        0x0814 WriteFile { data: Secret<Raw<'a>> = "Its layout is not typed." },
        /// Sets the display's language.
        0x0830 SetLanguage { language: Language = "The language." },
        /// Changes the line's speed, two seconds after the response.
        0x0840 SetBaud { baud: Baud = "The new speed." },
        /// Switches the card reader on or off.
        0x0850 EnableReader {
            #[cfg_attr(feature = "serde", serde(flatten))]
            fields: Bmps<'a> = "BMPs: FA.",
        },
    }
}

/// What follows a command's positive response.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flow {
    /// Nothing: the till stays master.
    Immediate,
    /// The terminal is master until it sends a completion or an abort.
    Administration,
    /// The same, and a positive answer to a successful status information moves money.
    Payment,
    /// The terminal is master until it sends a status information or an abort.
    ReadCard,
}

impl Flow {
    /// The flow of the command with `code`. One that is not known is taken to end in a completion.
    pub const fn of(code: u16) -> Self {
        match code {
            0x0602 | 0x06B0 | 0x06E0..=0x06E3 | 0x0685..=0x0688 | 0x0840 | 0x0850 => {
                Self::Immediate
            }
            0x0601 | 0x0603..=0x0605 | 0x060C | 0x0621..=0x0626 | 0x0630 | 0x0631 => Self::Payment,
            0x06C0 => Self::ReadCard,
            _ => Self::Administration,
        }
    }
}

impl<'a> Request<'a> {
    /// Its numbered fields, if it can have any.
    pub const fn fields(&self) -> Option<Bmps<'a>> {
        match self {
            Self::StatusEnquiry { fields, .. }
            | Self::Registration { fields, .. }
            | Self::Authorisation { fields, .. }
            | Self::Balance { fields, .. }
            | Self::ActivateCard { fields, .. }
            | Self::Procurement { fields, .. }
            | Self::BookTip { fields, .. }
            | Self::SetTerminalId { fields, .. }
            | Self::RepeatReceipt { fields, .. }
            | Self::TelephoneAuthorisation { fields, .. }
            | Self::Reservation { fields, .. }
            | Self::PartialReversal { fields, .. }
            | Self::BookTotal { fields, .. }
            | Self::ReverseReservation { fields, .. }
            | Self::ReverseForeignReservation { fields, .. }
            | Self::Reversal { fields, .. }
            | Self::Refund { fields, .. }
            | Self::EndOfDay { fields, .. }
            | Self::Diagnosis { fields, .. }
            | Self::SetClock { fields, .. }
            | Self::Abort { fields, .. }
            | Self::ReadCard { fields, .. }
            | Self::ShowText { fields, .. }
            | Self::AwaitKey { fields, .. }
            | Self::EnableReader { fields, .. } => Some(*fields),
            _ => None,
        }
    }

    /// The password that it presents, if any.
    pub const fn password(&self) -> Option<Secret<u32>> {
        match self {
            Self::StatusEnquiry { password, .. } => *password,
            Self::Registration { password, .. }
            | Self::TurnoverTotals { password, .. }
            | Self::ReprintReceipts { password, .. }
            | Self::SetTerminalId { password, .. }
            | Self::RepeatReceipt { password, .. }
            | Self::TelephoneAuthorisation { password, .. }
            | Self::Reversal { password, .. }
            | Self::Refund { password, .. }
            | Self::EndOfDay { password, .. }
            | Self::UploadOffline { password, .. }
            | Self::SetClock { password, .. }
            | Self::Initialisation { password, .. }
            | Self::ChangePassword { password, .. } => Some(*password),
            _ => None,
        }
    }

    /// Whether its data has no known layout.
    pub(crate) const fn is_opaque(&self) -> bool {
        matches!(
            self,
            Self::TopUp { .. }
                | Self::TaxFree { .. }
                | Self::OldShowText { .. }
                | Self::OldNumericInput { .. }
                | Self::OldCustomerPin { .. }
                | Self::OldAwaitKey { .. }
                | Self::EndCardAccess { .. }
                | Self::CardApdus { .. }
                | Self::NumericInput { .. }
                | Self::CustomerPin { .. }
                | Self::Mac { .. }
                | Self::PollCard { .. }
                | Self::EncryptedInput { .. }
                | Self::ShowImage { .. }
                | Self::ServiceMode { .. }
                | Self::SwitchProtocol { .. }
                | Self::SoftwareUpdate { .. }
                | Self::ReadFile { .. }
                | Self::DeleteFile { .. }
                | Self::ChangeConfiguration { .. }
                | Self::WriteFile { .. }
                | Self::Unknown { .. }
        )
    }

    /// The optional fixed field that is left out although BMPs follow it, which would be misread.
    pub(super) fn gap(&self) -> Option<&'static str> {
        match self {
            Self::StatusEnquiry { password: None, fields } if !fields.is_empty() => {
                Some("password")
            }
            Self::Registration { currency: None, fields, .. } if !fields.is_empty() => {
                Some("currency")
            }
            Self::ReadCard { timeout: None, fields } if !fields.is_empty() => Some("timeout"),
            _ => None,
        }
    }
}
