//! The envelope, which is applied twice: AES-256-CTR under a fresh key, HMAC-SHA-512 over IV and
//! ciphertext, and the key under RSA-OAEP with SHA-1.
//!
//! The HMAC keys are the same for every account, so the envelope hides a receipt but proves nothing
//! about its sender.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use ctr::cipher::{KeyIvInit, StreamCipher};
use hmac::{Hmac, KeyInit, Mac};
use rsa::pkcs1::DecodeRsaPublicKey;
use rsa::pkcs8::{DecodePrivateKey, DecodePublicKey, EncodePublicKey, LineEnding};
use rsa::rand_core::CryptoRng;
use rsa::{PrivateKey, PublicKey};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use vendwire_framing::Error;
use vendwire_framing::codec::Secret;

use super::{PROTOCOL, Receipt};

type Cipher = ctr::Ctr128BE<aes::Aes256>;
type Tag = Hmac<sha2::Sha512>;

/// A receipt on its way to the service.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Submission {
    /// The account: `kassaid`.
    pub account: String,
    /// Its password: `kassatoken`.
    pub token: Secret<String>,
    /// The receipt.
    pub receipt: Receipt,
    /// `rid`: the service files one receipt under it, however often it comes.
    pub request_id: Option<String>,
    /// Whether the service is only to check it, and file nothing.
    pub test: bool,
}

#[derive(Serialize, Deserialize)]
struct Content<R> {
    kassaid: String,
    kassatoken: String,
    #[serde(flatten)]
    receipt: R,
}

#[derive(Serialize, Deserialize)]
struct Inner {
    ab: String,
    de: String,
    kassaid: String,
    kassatoken: String,
    #[serde(default)]
    check_type: String,
    test: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rid: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Outer {
    aab: String,
    dde: String,
    test: String,
}

impl Submission {
    /// `receipt`, to be filed for `account`.
    pub fn new(account: &str, token: &str, receipt: Receipt) -> Self {
        let token = Secret::new(token.into());
        Self { account: account.into(), token, receipt, request_id: None, test: false }
    }

    /// The body of the request, under the inner and then the outer of `layers`.
    pub fn seal(&self, layers: &[Layer; 2], rng: &mut impl CryptoRng) -> Result<Vec<u8>, Error> {
        let (kassaid, kassatoken) = (self.account.clone(), self.token.expose().clone());
        let test = String::from(if self.test { "1" } else { "0" });
        let content = Content { kassaid, kassatoken, receipt: &self.receipt };
        let (ab, de) = layers[0].seal(json(&content)?, rng)?;
        let inner = Inner {
            ab,
            de,
            kassaid: content.kassaid,
            kassatoken: content.kassatoken,
            check_type: "standart".into(),
            test: test.clone(),
            rid: self.request_id.clone(),
        };
        let (aab, dde) = layers[1].seal(json(&inner)?, rng)?;
        json(&Outer { aab, dde, test })
    }

    /// The service's end: opens the `body` of a request.
    pub fn open(body: &[u8], layers: &[PrivateLayer; 2]) -> Result<Self, Error> {
        let outer: Outer = parse("outer layer", body)?;
        let inner: Inner = parse("inner layer", &layers[1].open(&outer.aab, &outer.dde)?)?;
        let content: Content<Receipt> = parse("receipt", &layers[0].open(&inner.ab, &inner.de)?)?;
        Ok(Self {
            account: content.kassaid,
            token: Secret::new(content.kassatoken),
            receipt: content.receipt,
            request_id: inner.rid,
            test: inner.test == "1",
        })
    }
}

/// The public keys of one layer, which the vendor gives its integrators.
#[derive(Clone)]
pub struct Layer {
    rsa: PublicKey,
    tag: Tag,
}

impl Layer {
    /// A layer from its RSA public key in PEM and its HMAC constant in base64.
    pub fn new(public_key: &str, hmac_key: &str) -> Result<Self, Error> {
        let pem = public_key.trim();
        let rsa = PublicKey::from_public_key_pem(pem).or(PublicKey::from_pkcs1_pem(pem));
        let rsa =
            rsa.map_err(|_| invalid("public key", "an RSA key of 1024 to 8192 bits in PEM"))?;
        Ok(Self { rsa, tag: tag(hmac_key)? })
    }

    /// The key value and the data value.
    fn seal(&self, mut data: Vec<u8>, rng: &mut impl CryptoRng) -> Result<(String, String), Error> {
        let (mut key, mut iv) = ([0; 32], [0; 16]);
        rng.fill_bytes(&mut key);
        rng.fill_bytes(&mut iv);
        Cipher::new(&key.into(), &iv.into()).apply_keystream(&mut data);
        let tag = self.tag.clone().chain_update(iv).chain_update(&data).finalize().into_bytes();
        let key = self.rsa.oaep_encrypt_with_rng::<sha1::Sha1, _>(rng, &key);
        let key = key.map_err(|_| invalid("public key", "one long enough for a 32-byte key"))?;
        Ok((BASE64.encode(key), BASE64.encode([&tag[..], &iv, &data].concat())))
    }
}

/// The private keys of one layer: the service's end, for simulators and tests. Its RSA is not
/// blinded, so it must not guard real receipts.
#[derive(Clone)]
pub struct PrivateLayer {
    rsa: PrivateKey,
    tag: Tag,
}

impl PrivateLayer {
    /// A layer from its RSA private key in PKCS #8 PEM and its HMAC constant in base64.
    pub fn new(private_key: &str, hmac_key: &str) -> Result<Self, Error> {
        let rsa = PrivateKey::from_pkcs8_pem(private_key.trim());
        let rsa = rsa.map_err(|_| invalid("private key", "an RSA key in PKCS #8 PEM"))?;
        Ok(Self { rsa, tag: tag(hmac_key)? })
    }

    /// A layer with a new RSA key of `bits` bits.
    pub fn generate(bits: usize, hmac_key: &str, rng: &mut impl CryptoRng) -> Result<Self, Error> {
        let rsa = PrivateKey::new(rng, bits).map_err(|_| invalid("bits", "an RSA key size"))?;
        Ok(Self { rsa, tag: tag(hmac_key)? })
    }

    /// The public key in PEM, for [`Layer::new`].
    pub fn public_key(&self) -> Result<String, Error> {
        let pem = self.rsa.to_public_key().to_public_key_pem(LineEnding::LF);
        pem.map_err(|_| invalid("public key", "one that PEM can hold"))
    }

    fn open(&self, key: &str, data: &str) -> Result<Vec<u8>, Error> {
        let data = BASE64.decode(data).map_err(|_| invalid("data", "base64"))?;
        let short = invalid("data", "a tag and an IV");
        let (tag, signed) = data.split_at_checked(64).ok_or(short)?;
        let (iv, text) = signed.split_first_chunk::<16>().ok_or(short)?;
        let verified = self.tag.clone().chain_update(signed).verify_slice(tag);
        verified.map_err(|_| invalid("tag", "the HMAC of IV and ciphertext"))?;
        let key = BASE64.decode(key).ok();
        let key = key.and_then(|key| self.rsa.oaep_decrypt::<sha1::Sha1>(&key).ok());
        let key = key.and_then(|key| <[u8; 32]>::try_from(key).ok());
        let key = key.ok_or(invalid("key", "32 bytes under this layer's RSA key"))?;
        let mut text = text.to_vec();
        Cipher::new(&key.into(), iv.into()).apply_keystream(&mut text);
        Ok(text)
    }
}

impl fmt::Debug for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layer").finish_non_exhaustive()
    }
}

impl fmt::Debug for PrivateLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PrivateLayer").finish_non_exhaustive()
    }
}

fn tag(hmac_key: &str) -> Result<Tag, Error> {
    let key = BASE64.decode(hmac_key.trim()).ok().filter(|key| !key.is_empty());
    key.and_then(|key| Tag::new_from_slice(&key).ok()).ok_or(invalid("HMAC key", "base64"))
}

fn json(value: &impl Serialize) -> Result<Vec<u8>, Error> {
    serde_json::to_vec(value).map_err(|_| invalid("receipt", "what JSON can hold"))
}

fn parse<T: DeserializeOwned>(field: &'static str, json: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(json).map_err(|_| invalid(field, "JSON with all of its keys"))
}

const fn invalid(field: &'static str, expected: &'static str) -> Error {
    Error::invalid(PROTOCOL, field, expected)
}
