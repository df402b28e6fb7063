//! What the operator has blocked, in a file that outlasts the process: one target a line.

use std::collections::{BTreeSet, HashSet};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tokio::sync::Mutex;

use super::plant::{Plant, Target};
use super::refusal::Refusal;

#[derive(Debug)]
pub(crate) struct Blocks {
    file: Option<PathBuf>,
    targets: Mutex<BTreeSet<String>>,
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

impl Blocks {
    /// Reads those of the configuration at this path.
    pub(super) fn read(config: Option<&Path>) -> Result<Self, String> {
        let file = config.map(|path| with_suffix(path, ".blocks"));
        let text = match file.as_ref().map(|file| (file, fs::read_to_string(file))) {
            Some((_, Ok(text))) => text,
            Some((file, Err(error))) if error.kind() != io::ErrorKind::NotFound => {
                return Err(format!("cannot read {}: {error}", file.display()));
            }
            _ => String::new(),
        };
        let targets = text.lines().map(str::trim).filter(|it| !it.is_empty()).map(String::from).collect();
        Ok(Self { file, targets: Mutex::new(targets) })
    }

    pub(crate) async fn list(&self, limit: usize) -> Vec<String> {
        self.targets.lock().await.iter().take(limit).cloned().collect()
    }

    /// Blocks them all, and gives those that it cannot. They are kept, in case the configuration gets them back.
    pub(super) async fn impose(&self, plant: &Plant) -> Vec<(String, Refusal)> {
        let mut failed = Vec::new();
        for name in self.targets.lock().await.iter() {
            let blocked = async { Ok(plant.target(name).await?.set_blocked(true).await?) };
            failed.extend(blocked.await.err().map(|error| (name.clone(), error)));
        }
        failed
    }

    pub(crate) async fn add<'a>(&self, plant: &'a Plant, name: &str) -> Result<Target<'a>, Refusal> {
        let (mut targets, target) = (self.targets.lock().await, plant.target(name).await?);
        target.set_blocked(true).await?;
        targets.insert(target.name.clone());
        self.save(&targets).await.map(|()| target)
    }

    /// A wider block that has some of the target is replaced by blocks of the rest.
    pub(crate) async fn remove(&self, plant: &Plant, name: &str) -> Result<(), Refusal> {
        let mut targets = self.targets.lock().await;
        let target = match plant.target(name).await {
            Ok(target) => target,
            Err(Refusal::Unknown(_)) if targets.remove(name.trim()) => return self.save(&targets).await,
            Err(error) => return Err(error),
        };
        target.set_blocked(false).await?;
        let (freed, gateway): (HashSet<_>, _) = (target.terminations().collect(), target.site.name());
        for name in targets.clone() {
            let Ok(old) = plant.target(&name).await else { continue };
            let overlaps =
                (old.is_gateway() && target.is_gateway()) || old.terminations().any(|id| freed.contains(id));
            if old.site.name() == gateway && overlaps {
                targets.remove(&name);
                targets.extend(
                    old.terminations().filter(|id| !freed.contains(id)).map(|id| format!("{gateway}:{id}")),
                );
            }
        }
        self.save(&targets).await
    }

    async fn save(&self, targets: &BTreeSet<String>) -> Result<(), Refusal> {
        let Some(file) = self.file.clone() else { return Ok(()) };
        let text: String = targets.iter().flat_map(|it| [it, "\n"]).collect();
        let write = move || {
            replace(&file, &text).map_err(|error| {
                Refusal::Failed(format!(
                    "it is done, but only until a restart: cannot write {}: {error}",
                    file.display()
                ))
            })
        };
        tokio::task::spawn_blocking(write).await.map_err(Refusal::failed)?
    }
}

/// A crash leaves the old text or the new.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let draft = with_suffix(path, ".new");
    let mut file = File::create(&draft)?;
    file.write_all(text.as_bytes())?;
    file.sync_all()?;
    fs::rename(draft, path)
}
