//! The service's replies. A number may come as a JSON number or as a string.

use alloc::format;
use alloc::string::{String, ToString};

use serde_json::{Map, Value};
use vendwire_framing::Error;

use super::PROTOCOL;

/// The service's name for a receipt.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ReceiptId {
    nuid: String,
    qnuid: String,
}

impl ReceiptId {
    /// Both parts are letters and digits, at most 64, so that they are safe in a URL.
    pub fn new(nuid: &str, qnuid: &str) -> Result<Self, Error> {
        let fits = |id: &str| {
            (1..=64).contains(&id.len()) && id.bytes().all(|c| c.is_ascii_alphanumeric())
        };
        if !fits(nuid) || !fits(qnuid) {
            return Err(Error::invalid(PROTOCOL, "nuid and qnuid", "1 to 64 letters and digits"));
        }
        Ok(Self { nuid: nuid.into(), qnuid: qnuid.into() })
    }

    /// The first part.
    pub fn nuid(&self) -> &str {
        &self.nuid
    }

    /// The second part.
    pub fn qnuid(&self) -> &str {
        &self.qnuid
    }

    /// The query string that asks `getfp` about the receipt.
    pub fn query(&self) -> String {
        format!("nuid={}&qnuid={}&auth=base", self.nuid, self.qnuid)
    }
}

/// The reply to a submission.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Submitted {
    /// The receipt is taken.
    Accepted(ReceiptId),
    /// Code 409: a receipt with this request ID was taken before, and nothing new is filed.
    /// Whether the service names that receipt is not documented.
    Duplicate(Option<ReceiptId>),
    /// Code 100: it was a test, and nothing is filed.
    Tested,
    /// The receipt is not taken.
    Refused {
        /// 40 and 50: no such account. 60 to 80: the service failed. 90 and 110: a bad envelope.
        /// The list is incomplete.
        code: Option<u64>,
        /// The service's words.
        message: String,
    },
}

impl Submitted {
    /// Reads the body of the reply.
    pub fn parse(body: &[u8]) -> Result<Self, Error> {
        let reply = Object::parse(body)?;
        let id = || ReceiptId::new(&reply.required("nuid")?, &reply.required("qnuid")?);
        match (reply.number("code"), reply.text("status").as_deref()) {
            (Some(409), _) => Ok(Self::Duplicate(id().ok())),
            (Some(100), _) => Ok(Self::Tested),
            (_, Some("success")) => id().map(Self::Accepted),
            (code, Some("error")) => {
                Ok(Self::Refused { code, message: reply.text("error").unwrap_or_default() })
            }
            _ => Err(Error::invalid(PROTOCOL, "status", "success or error")),
        }
    }
}

/// The reply of `getfp`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "one exists at a time, briefly")]
pub enum Fetched {
    /// Not filed yet: ask again.
    Pending,
    /// Filed.
    Done(FiscalData),
    /// The service reports an error.
    Failed {
        /// Its `error_code`, or else its `status_code`.
        code: String,
    },
}

/// What the tax office knows a receipt by.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FiscalData {
    /// The number of the fiscal drive (FN).
    pub drive: String,
    /// The number of the document (FD).
    pub document: String,
    /// The fiscal sign (FP).
    pub sign: String,
    /// The text of the QR code.
    pub qr: Option<String>,
    /// The total in kopecks.
    pub total: Option<u64>,
    /// When it was filed, in seconds since 1970.
    pub time: Option<u64>,
    /// Whether the values are made up, as they are for an account in debug mode.
    pub dummy: bool,
    /// The rest.
    pub details: Details,
}

macro_rules! details {
    ($($field:ident = $key:literal, $doc:literal;)*) => {
        /// The descriptive fields of a filed receipt.
        #[derive(Debug, Clone, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Details {
            $(#[doc = $doc] pub $field: Option<String>,)*
        }

        impl Details {
            fn read(reply: &Object) -> Self {
                Self { $($field: reply.text($key),)* }
            }
        }
    };
}

details! {
    nuid = "check_nuid", "The first part of its ID.";
    qnuid = "check_qnuid", "The second part of its ID.";
    name = "check_name", "Its name.";
    kind = "check_type", "Its type.";
    operator = "check_kkt_operator", "The till's operator.";
    tax_system = "check_sno", "The seller's tax system.";
    address = "check_vend_address", "The machine's address.";
    place = "check_vend_mesto", "The machine's place.";
    machine = "check_vend_num_avtovat", "The machine's number.";
    operator_time = "check_dt_ofdtime", "The time as the fiscal data operator writes it.";
    tax_office_site = "check_site_fns", "The tax office's web site.";
    page_url = "check_qr_code_nano_url", "Where the service shows the receipt.";
    image_url = "check_qr_code_img_url", "Where the picture of the QR code is.";
    image = "check_qr_code_img_b64", "That picture, in base64.";
}

impl Fetched {
    /// Reads the body of the reply.
    pub fn parse(body: &[u8]) -> Result<Self, Error> {
        let reply = Object::parse(body)?;
        let mut codes = ["error_code", "status_code"].into_iter().filter_map(|key| reply.text(key));
        let failure = codes.find(|code| code.bytes().any(|digit| digit != b'0'));
        match (reply.number("check_status"), failure) {
            (_, Some(code)) => Ok(Self::Failed { code }),
            (Some(0), None) => Ok(Self::Pending),
            (Some(status @ (1 | 3)), None) => Ok(Self::Done(FiscalData {
                drive: reply.required("check_fn_num")?,
                document: reply.required("check_num_fd")?,
                sign: reply.required("check_num_fp")?,
                qr: reply.text("check_qr_code"),
                total: reply.number("check_itog"),
                time: reply.number("check_dt_unixtime"),
                dummy: status == 3,
                details: Details::read(&reply),
            })),
            _ => Err(Error::invalid(PROTOCOL, "check_status", "0, 1 or 3")),
        }
    }
}

struct Object(Map<String, Value>);

impl Object {
    fn parse(body: &[u8]) -> Result<Self, Error> {
        let object = serde_json::from_slice(body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(body));
        object.map(Self).map_err(|_| Error::invalid(PROTOCOL, "reply", "a JSON object"))
    }

    fn text(&self, key: &str) -> Option<String> {
        match self.0.get(key)? {
            Value::String(text) if !text.is_empty() => Some(text.clone()),
            // Anything larger has been through a float, and lost digits.
            Value::Number(number) => number.as_u64().map(|number| number.to_string()),
            _ => None,
        }
    }

    fn number(&self, key: &str) -> Option<u64> {
        self.text(key)?.parse().ok()
    }

    fn required(&self, key: &'static str) -> Result<String, Error> {
        self.text(key).ok_or(Error::invalid(PROTOCOL, key, "a string or a whole number"))
    }
}
