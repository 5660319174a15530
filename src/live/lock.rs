//! One test at a time for each device, across all processes on this computer.

use std::fs::{File, TryLockError};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use anyhow::Context;
use sha2::{Digest, Sha256};

use super::Driver;

const RETRY: Duration = Duration::from_millis(50);

pub fn lock_path(name: &str) -> PathBuf {
    let digest = Sha256::digest(name.to_lowercase());
    std::env::temp_dir().join(format!("wiregauge-{}.lock", hex::encode(&digest[..8])))
}

/// Held until it is dropped.
pub struct DeviceLock(File);

impl DeviceLock {
    /// Waits its turn. `None` when interrupted.
    pub fn take(device: &str, driver: &mut Driver) -> anyhow::Result<Option<DeviceLock>> {
        let path = lock_path(device);
        if let Ok(new) = File::create_new(&path) {
            let _ = new.set_modified(SystemTime::UNIX_EPOCH);
        }
        // Another user's lock file can be read, which is enough to lock it.
        let file =
            File::options().read(true).write(true).open(&path).or_else(|_| File::open(&path));
        let file = file.with_context(|| format!("cannot open the lock file {}", path.display()))?;
        let mut has_said_so = false;
        while !driver.interrupted {
            match file.try_lock() {
                Ok(()) => return Ok(Some(DeviceLock(file))),
                Err(TryLockError::Error(error)) => {
                    return Err(error).with_context(|| format!("cannot lock {}", path.display()));
                }
                Err(TryLockError::WouldBlock) => {}
            }
            if !has_said_so {
                driver.tell("Waiting for another wiregauge run to finish with this device.");
                has_said_so = true;
            }
            driver.sleep(RETRY);
        }
        Ok(None)
    }

    /// How long ago an earlier run left the device.
    pub fn idle_for(&self) -> Option<Duration> {
        self.0.metadata().and_then(|about| about.modified()).ok()?.elapsed().ok()
    }

    /// For the next run, which the device may turn away for a while.
    pub fn note_use(&self) {
        let _ = self.0.set_modified(SystemTime::now());
    }
}
