//! The table of fields.

use alloc::string::String;

use vendwire_framing::Error;
use vendwire_framing::codec::{Hex, Secret, Writer};
use vendwire_payment::Masked;

use super::value::Value;
use super::{
    Block, Data, DateTime, Message, Operation, Outcome, Receipt, UserCommand, write_field,
};

type Text = Masked<String>;
type Hidden = Secret<String>;

/// A row is `number Variant method: Type, "doc";`.
macro_rules! fields {
    ($($number:literal $variant:ident $method:ident: $type:ty, $doc:literal;)*) => {
        /// A field of a message. Text is Windows-1251 on the wire, and numbers are decimal text.
        #[derive(Debug, Clone, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Field {
            $(#[doc = concat!(stringify!($number), ": ", $doc, ".")] $variant($type),)*
            /// A number that the table does not list, or a value that does not fit its type.
            Other(u8, Block),
        }

        impl Field {
            /// The field's number.
            pub const fn number(&self) -> u8 {
                match self {
                    $(Self::$variant(_) => $number,)*
                    Self::Other(number, _) => *number,
                }
            }

            pub(super) const fn name_of(number: u8) -> &'static str {
                match number {
                    $($number => stringify!($method),)*
                    _ => "field",
                }
            }

            pub(super) fn read(number: u8, value: &[u8]) -> Self {
                let known = match number {
                    $($number => Value::read(value).map(Self::$variant),)*
                    _ => None,
                };
                known.unwrap_or_else(|| Self::Other(number, Secret::new(Hex(value.into()))))
            }

            pub(super) fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
                let bytes = match self {
                    $(Self::$variant(value) => value.to_bytes(),)*
                    Self::Other(_, value) => value.to_bytes(),
                };
                let writer = writer.named(Self::name_of(self.number()));
                let bytes = bytes.map_err(|expected| writer.invalid(expected))?;
                write_field(self.number(), &bytes, writer)
            }

            pub(super) fn is_secret(&self) -> bool {
                match self {
                    $(Self::$variant(value) => value.is_secret(),)*
                    Self::Other(..) => true,
                }
            }

            #[cfg(feature = "serde")]
            pub(super) fn serialize_entry<M: serde::ser::SerializeMap>(
                &self,
                map: &mut M,
            ) -> Result<(), M::Error> {
                match self {
                    $(Self::$variant(value) => map.serialize_entry(stringify!($method), value),)*
                    Self::Other(number, value) => {
                        map.serialize_entry(&alloc::format!("field_{number}"), value)
                    }
                }
            }
        }

        /// The fields, by name.
        impl Message {$(
            #[doc = concat!("Field ", stringify!($number), ": ", $doc, ".")]
            pub fn $method(&self) -> Option<&$type> {
                self.fields.iter().find_map(|field| match field {
                    Field::$variant(value) => Some(value),
                    _ => None,
                })
            }
        )*}
    };
}

fields! {
    0 Amount amount: u64, "the amount, in minor units";
    1 AdditionalAmount additional_amount: u64, "an additional amount";
    4 Currency currency: u16, "the ISO 4217 number of the currency";
    5 SettlementCurrency settlement_currency: u16, "the currency of the settlement";
    6 HostTime host_time: DateTime, "the bank's time";
    7 SettlementTime settlement_time: DateTime, "the time of the settlement";
    8 CardEntryMode card_entry_mode: u8, "how the card is read; 3 is on the terminal";
    9 PinEntryMode pin_entry_mode: u8, "how the PIN is entered";
    10 CardNumber card_number: Hidden, "the card number, which most terminals mask";
    11 Expiry expiry: Hidden, "the card's expiry, as `YYMM`";
    12 Track2 track_2: Hidden, "track 2";
    13 ApprovalCode approval_code: String, "the approval code, which is no proof of approval";
    14 Rrn rrn: String, "the retrieval reference number";
    15 ResponseCode response_code: String, "the bank's response code";
    16 PinBlock pin_block: Block, "the PIN block";
    17 PinKey pin_key: Block, "the PIN key";
    18 MacKey mac_key: Block, "the MAC key";
    19 ResponseText response_text: Text, "the outcome in words, perhaps ending in `^IMAGE.JPG~`";
    21 TerminalTime terminal_time: DateTime, "the time at the terminal or till";
    23 ServerTransaction server_transaction: i64, "the communication server's number, or -1";
    24 HostTerminalId host_terminal_id: String, "the terminal's ID at the host";
    25 Operation operation: Operation, "what the message is for";
    26 Transaction transaction: i64, "the number of the transaction, or -1";
    27 TerminalId terminal_id: String, "the terminal's ID";
    28 MerchantId merchant_id: String, "the merchant's ID";
    29 DebitSum debit_sum: u64, "the total of the debits";
    30 DebitCount debit_count: u32, "how many debits there were";
    31 CreditSum credit_sum: u64, "the total of the credits";
    32 CreditCount credit_count: u32, "how many credits there were";
    33 Batch batch: u64, "the batch number";
    34 OriginalOperation original_operation: Operation, "the operation to undo";
    36 Mac mac: Block, "the message authentication code";
    37 HostId host_id: u32, "which host";
    39 Outcome outcome: Outcome, "how the operation ended";
    40 AdminTrack2 admin_track_2: Hidden, "track 2 of the administrator's card";
    41 AdminPinBlock admin_pin_block: Block, "the PIN block of that card";
    42 AdminCardNumber admin_card_number: Hidden, "its number";
    43 AdminExpiry admin_expiry: Hidden, "its expiry";
    44 Track1 track_1: Hidden, "track 1";
    46 Track2Mode track_2_mode: u8, "the mode of track 2";
    47 Cvv2 cvv2: Hidden, "the card verification value";
    48 Cipher cipher: Data, "the cipher";
    49 VoidDebitSum void_debit_sum: u64, "the total of the voided debits";
    50 VoidDebitCount void_debit_count: u32, "how many debits were voided";
    51 VoidCreditSum void_credit_sum: u64, "the total of the voided credits";
    52 VoidCreditCount void_credit_count: u32, "how many credits were voided";
    53 ProcessingFlag processing_flag: u32, "1 keeps a test from the bank; 115 to 119 choose SBP";
    54 HostTransaction host_transaction: i64, "the host's number for the transaction";
    55 EmvData emv_data: Block, "EMV data";
    56 RecipientAddress recipient_address: Text, "the recipient's address";
    57 Timeout timeout: u32, "the seconds to wait for a card, or to show a message";
    59 EncryptedData encrypted_data: Block, "encrypted data";
    60 FileName file_name: String, "a file's name";
    61 FileId file_id: String, "a file's ID";
    62 DeviceType device_type: String, "the type of device";
    63 SerialNumber serial_number: String, "the device's serial number";
    64 Mode mode: u32, "command mode 1: close or open, write or read, or what to show";
    65 UserCommand user_command: UserCommand, "command mode 2: which user command";
    66 Mode3 mode_3: u32, "command mode 3";
    67 CommandResult command_result: u32, "the result of a command; 0 is success";
    68 DataLength data_length: u64, "the length of the data";
    69 Md5 md5: Data, "the MD5 of the data";
    70 Data data: Block, "a server's address, or bytes to or from it";
    71 ScreenText screen_text: Text, "text for the screen";
    72 Random random: Block, "random data";
    73 DataType data_type: String, "the type of the data";
    74 FileTime file_time: DateTime, "a file's time";
    75 MasterKeyId master_key_id: String, "the master key's ID";
    76 Question question: Text, "a question to the cashier";
    77 Answer answer: Text, "the cashier's answer";
    78 EmvFlag emv_flag: u32, "the EMV flag";
    79 AccountType account_type: String, "the type of account";
    80 CommodityCode commodity_code: Text, "the commodity code";
    81 PaymentDetails payment_details: Text, "details of the payment";
    82 Provider provider: String, "the provider";
    84 DeviceNumber device_number: String, "the physical device's number";
    85 LogCommand log_command: String, "a log command";
    86 AdditionalData additional_data: Data, "additional data";
    87 ResultFile result_file: Text, "the result file";
    88 ReportFile report_file: Text, "the report file";
    89 Model model: String, "the terminal's model";
    90 Receipt receipt: Receipt, "what to print or show";
    91 PulsarTags pulsar_tags: Block, "Pulsar tags";
    94 CurrentTime current_time: DateTime, "the current time";
    95 NewPinBlock new_pin_block: Block, "a new PIN block";
    96 Step step: u32, "the step";
    97 Track3 track_3: Hidden, "track 3";
    102 Settings settings: Data, "settings";
    103 OsVersion os_version: String, "the version of the operating system";
    104 BankTerminalId bank_terminal_id: String, "the terminal's ID at the bank";
    105 BankName bank_name: String, "the bank's name";
    106 ConnectorStatus connector_status: i64, "the connector's status";
    107 TillStatus till_status: i64, "the till's completion status";
    108 ReceiptNumber receipt_number: u64, "the number of the receipt";
    110 ConnectionId connection_id: u32, "which tunnel connection";
    111 MaxDataLength max_data_length: u32, "the most data to return";
}
