use std::borrow::Cow;
use std::ffi::CStr;
use std::{fmt, io};

use crate::ffi;

/// Why a call failed. An audio call that fails does not allocate, and changes nothing unless the
/// queue is full.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// An option is not valid. The text names it.
    Config(Cow<'static, str>),
    /// An argument is impossible, such as a buffer that ends within a frame.
    Argument(Cow<'static, str>),
    /// Far and mic cover different times.
    LengthMismatch,
    /// `play` has kept what fits `queue_s`, and dropped the rest, whose echo will pass.
    QueueFull,
    /// A recording's reader, writer or observer failed.
    Callback(io::Error),
    /// There is not enough memory.
    OutOfMemory,
    /// The library failed unexpectedly.
    Internal(Cow<'static, str>),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Config(text) | Self::Argument(text) | Self::Internal(text) => text,
            Self::LengthMismatch => meaning(ffi::UNECHO_ERROR_LENGTH_MISMATCH),
            Self::QueueFull => meaning(ffi::UNECHO_ERROR_QUEUE_FULL),
            Self::OutOfMemory => meaning(ffi::UNECHO_ERROR_MEMORY),
            Self::Callback(cause) => return cause.fmt(f),
        })
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Callback(cause) => cause.source(),
            _ => None,
        }
    }
}

fn meaning(status: i32) -> &'static str {
    // SAFETY: the library returns a string literal for any status.
    unsafe { CStr::from_ptr(ffi::unecho_status_message(status)) }.to_str().unwrap_or_default()
}

fn to_result(status: i32, text: impl FnOnce() -> Cow<'static, str>) -> Result<(), Error> {
    Err(match status {
        ffi::UNECHO_OK => return Ok(()),
        ffi::UNECHO_ERROR_ARGUMENT => Error::Argument(text()),
        ffi::UNECHO_ERROR_CONFIG => Error::Config(text()),
        ffi::UNECHO_ERROR_LENGTH_MISMATCH => Error::LengthMismatch,
        ffi::UNECHO_ERROR_QUEUE_FULL => Error::QueueFull,
        ffi::UNECHO_ERROR_CALLBACK => Error::Callback(io::Error::other(text())),
        ffi::UNECHO_ERROR_MEMORY => Error::OutOfMemory,
        ffi::UNECHO_ERROR_INTERNAL => Error::Internal(text()),
        _ => Error::Internal(format!("status {status}: {}", text()).into()),
    })
}

/// The outcome of a call that gives only a status.
pub(crate) fn check(status: i32) -> Result<(), Error> {
    to_result(status, || meaning(status).into())
}

/// The outcome of a call that also explains its failure.
pub(crate) fn check_explained(
    call: impl FnOnce(&mut ffi::unecho_error) -> i32,
) -> Result<(), Error> {
    let mut error = ffi::unecho_error { message: [0; 256] };
    let status = call(&mut error);
    // SAFETY: the message is null-terminated, whether the library wrote it or not.
    let message = unsafe { CStr::from_ptr(error.message.as_ptr()) };
    to_result(status, || message.to_string_lossy().into_owned().into())
}
