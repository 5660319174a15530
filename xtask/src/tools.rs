//! Running and installing other programs.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use anyhow::{Context, Result, bail, ensure};

const STARTUP_LIMIT: Duration = Duration::from_secs(60);
const STOP_LIMIT: Duration = Duration::from_secs(10);

/// The top of the repository. Cargo does not rebuild a clone that was moved, so its word comes first.
pub fn root() -> &'static Path {
    static XTASK: LazyLock<PathBuf> = LazyLock::new(|| {
        env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into()).into()
    });
    XTASK.parent().unwrap_or(&XTASK)
}

pub fn target_dir() -> PathBuf {
    root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// The cargo that started this task, at the top of the repository.
pub fn cargo() -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.current_dir(root());
    cargo
}

/// Builds wiregauge without optimisation and returns its path, unless one is `given`.
pub fn wiregauge(given: Option<PathBuf>) -> Result<PathBuf> {
    if let Some(path) = given {
        ensure!(path.is_file(), "there is no binary at {}", path.display());
        return Ok(std::path::absolute(path)?);
    }
    run(cargo().args(["build", "--quiet", "--package", "wiregauge"]))?;
    Ok(target_dir().join("debug").join(format!("wiregauge{}", env::consts::EXE_SUFFIX)))
}

/// Builds wiregauge with optimisation and returns its path.
pub fn release_build() -> Result<PathBuf> {
    eprintln!("building wiregauge");
    run(cargo().args(["build", "--release", "--locked", "--package", "wiregauge"]))?;
    Ok(target_dir().join("release").join(format!("wiregauge{}", env::consts::EXE_SUFFIX)))
}

/// Runs a command to its end and returns its standard output. A failure carries all that it printed.
pub fn run(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    ensure!(output.status.success(), "{command:?} ended with {}\n{stdout}{stderr}", output.status);
    Ok(stdout.into_owned())
}

/// Like [`run`], but the command prints to the terminal and is killed after `limit`.
pub fn run_within(command: &mut Command, limit: Duration) -> Result<()> {
    let child = command.spawn().with_context(|| format!("cannot run {command:?}"))?;
    Process(child).succeeds_within(limit).with_context(|| format!("{command:?}"))
}

/// A child that is killed when dropped.
struct Process(Child);

impl Process {
    fn succeeds_within(&mut self, limit: Duration) -> Result<()> {
        let deadline = Instant::now() + limit;
        while Instant::now() < deadline {
            match self.0.try_wait()? {
                Some(status) if status.success() => return Ok(()),
                Some(status) => bail!("it ended with {status}"),
                None => thread::sleep(Duration::from_millis(10)),
            }
        }
        bail!("it was still running after {limit:?}")
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A program that has said that it is listening. It is killed when dropped.
pub struct Server {
    process: Process,
    /// The first word after `listening` that holds a colon.
    pub url: String,
}

impl Server {
    pub fn start(command: &mut Command) -> Result<Server> {
        let child = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn();
        let mut process = Process(child.with_context(|| format!("cannot run {command:?}"))?);
        let stdout = process.0.stdout.take().context("the child has no standard output")?;
        let (sender, announcements) = mpsc::channel();
        // Reads to the end, so that a full pipe never holds the server up.
        thread::spawn(move || {
            for line in BufReader::new(stdout).lines().map_while(Result::ok) {
                if let Some((_, rest)) = line.split_once("listening") {
                    let url = rest.split([' ', ',']).find(|word| word.contains(':'));
                    let _ = sender.send(url.unwrap_or_default().to_owned());
                }
            }
        });
        let url = announcements.recv_timeout(STARTUP_LIMIT);
        Ok(Server { process, url: url.with_context(|| format!("{command:?} did not listen"))? })
    }

    pub fn id(&self) -> u32 {
        self.process.0.id()
    }

    /// Sends SIGTERM, and fails unless the server then exits with 0. Windows can only kill it.
    pub fn stop(mut self) -> Result<()> {
        if cfg!(unix) {
            terminate(&self.process.0)?;
            self.process.succeeds_within(STOP_LIMIT).context("stopping the server")?;
        }
        Ok(())
    }
}

/// Sends SIGTERM, on Unix.
pub fn terminate(child: &Child) -> Result<()> {
    run(Command::new("sh").args(["-c", "kill -TERM \"$0\"", &child.id().to_string()])).map(drop)
}

/// Installs those of these Debian packages that are missing, which takes root.
pub fn apt_install(packages: &[&str]) -> Result<()> {
    let installed = |package: &str| {
        let status =
            run(Command::new("dpkg-query").args(["-W", "-f=${db:Status-Status}", package]));
        status.is_ok_and(|status| status == "installed")
    };
    let missing: Vec<&str> = packages.iter().copied().filter(|it| !installed(it)).collect();
    if missing.is_empty() {
        return Ok(());
    }
    let names = missing.join(" ");
    let is_root = run(Command::new("id").arg("-u")).is_ok_and(|id| id.trim() == "0");
    ensure!(
        is_root && run(Command::new("apt-get").arg("--version")).is_ok(),
        "this needs {names}; on Debian, run `sudo apt-get install {names}` and try again"
    );
    eprintln!("installing {names}");
    run(Command::new("apt-get").arg("update"))?;
    let mut install = Command::new("apt-get");
    install.args(["install", "--yes", "--no-install-recommends"]).args(missing);
    run(install.env("DEBIAN_FRONTEND", "noninteractive")).map(drop)
}

/// The Python of a virtual environment under `target/` that holds these `name==version` packages.
pub fn venv(name: &str, requirements: &[&str]) -> Result<PathBuf> {
    let folder = target_dir().join("venv").join(name);
    let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let (stamp, wanted) = (folder.join("installed.txt"), requirements.join("\n"));
    if python.exists() && fs::read_to_string(&stamp).is_ok_and(|installed| installed == wanted) {
        return Ok(python);
    }
    let system = if cfg!(windows) { "python" } else { "python3" };
    let create = || run(Command::new(system).args(["-m", "venv", "--clear"]).arg(&folder));
    if create().is_err() {
        apt_install(&["python3-venv"])?;
        create()?;
    }
    eprintln!("installing {}", requirements.join(" "));
    run(Command::new(&python).args(["-m", "pip", "install", "--quiet"]).args(requirements))?;
    fs::write(stamp, wanted)?;
    Ok(python)
}
