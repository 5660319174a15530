//! What TCP shows about how bytes fared on their way, which tells the network's time from the peers'.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::time::Time;

/// An acknowledgement is worth an event only when the link has waited this long since the bytes left.
pub const NOTEWORTHY_WAIT: Duration = Duration::from_millis(100);

/// Each concerns the bytes that the event's `from` sends. Recordings store these names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Transit {
    /// Bytes that first left at `since` were sent again, and still await their acknowledgement.
    Resent {
        since: Time,
    },
    /// Bytes were sent again although they had been acknowledged, so nothing waited for them.
    Repeated,
    /// The bytes that left at `since`, and all after them, have got no acknowledgement.
    Unacknowledged {
        since: Time,
    },
    /// All bytes that had left by `sent` were acknowledged at `at`.
    Acknowledged {
        sent: Time,
        at: Time,
    },
    /// Bytes that left between `since` and now were lost before they passed the observer.
    Missing {
        since: Time,
    },
    /// The missing bytes come next, or turn out to be a gap.
    Found,
    /// The receiver has no room for more.
    WindowClosed,
    WindowOpened,
    /// A reset was sent that the receiver's TCP drops.
    ResetIgnored,
    /// The same computer has opened another connection to the same port.
    Superseded,
    /// A close follows, at a point where a live run knew it to be allowed. No reply is owed.
    MayClose,
}
