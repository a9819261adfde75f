"""Stage ``locate``: point ``data/folder`` at the local folder of scores, if there is one.

``source`` depends on that link, so DVC sees a score added to the folder. It could not depend on
the folder's own path: a queued experiment runs elsewhere, where a relative path leads nowhere.
"""

from pathlib import Path

from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.io.process import run_stage
from kernscribe.project.params import Params, Section
from kernscribe.project.storage.layout import DATA, project_root
from pipeline.corpora.origins import Source, manifest_of

LINK = DATA / "folder"
RECORD = DATA / "locate.json"
DEFAULT_FOLDER = "scores"
"""A corpus with no sources reads this folder, unless ``source.folder`` names another."""


class SourceParams(Section):
    folder: str | None = None


def main() -> None:
    params = Params()
    folder = params.get("source", SourceParams).folder
    sources = params.of_corpus("sources", list[Source])
    manifest = manifest_of(sources)
    if not folder and (manifest or not sources):
        folder = str(Path(manifest).parent) if manifest else DEFAULT_FOLDER
    folder = folder or next((source.name for source in sources if source.is_local), None)
    if LINK.is_symlink():
        LINK.unlink()
    elif LINK.exists():
        LINK.rmdir()
    DATA.mkdir(exist_ok=True)
    if folder:
        target = (project_root() / Path(folder).expanduser()).resolve()
        if not target.is_dir():
            raise KernscribeError(f"params.yaml: source.folder: there is no folder {target}")
        if (project_root() / DATA).resolve().is_relative_to(target) or target.is_relative_to(
            DATA.resolve()
        ):
            raise KernscribeError(
                f"params.yaml: source.folder: {target} overlaps the pipeline's own data folder; "
                "give the scores a folder of their own"
            )
        LINK.symlink_to(target, target_is_directory=True)
    else:
        LINK.mkdir()
    atomic.write_json(RECORD, {"folder": folder or None})


if __name__ == "__main__":
    run_stage("pipeline.locate")
