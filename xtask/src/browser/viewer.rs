//! The viewer's script, checked and driven by the Node.js project in `xtask/browser`.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::tools;

/// Each a name for the output, and a script of `package.json`.
pub const CHECKS: [(&str, &str); 3] = [
    ("TypeScript finds no mistake in the script", "types"),
    ("Biome finds no lint, and the script is formatted", "lint"),
    ("Chromium drives the page", "test"),
];

pub struct Project {
    wiregauge: PathBuf,
    chromium: PathBuf,
}

impl Project {
    /// Installs what the lock file names.
    pub fn install(wiregauge: &Path) -> Result<Project> {
        tools::apt_install(&["chromium"])?;
        let chromium = env::split_paths(&env::var_os("PATH").unwrap_or_default())
            .map(|folder| folder.join("chromium"))
            .find(|path| path.is_file())
            .context("there is no chromium on the PATH")?;
        tools::run(npm().args(["ci", "--no-audit", "--no-fund", "--engine-strict"]))
            .context("the viewer's checks need Node.js 20 or later, with npm")?;
        Ok(Project { wiregauge: wiregauge.to_owned(), chromium })
    }

    /// Gives what the script printed.
    pub fn run(&self, script: &str) -> Result<String> {
        let mut npm = npm();
        npm.env("WIREGAUGE", &self.wiregauge)
            .env("CHROMIUM", &self.chromium)
            .env("PAGES", tools::target_dir().join("browser/viewer"));
        tools::run(npm.args(["run", "--silent", script]))
    }
}

fn npm() -> Command {
    let mut npm = Command::new("npm");
    npm.current_dir(tools::root().join("xtask/browser"));
    npm
}
