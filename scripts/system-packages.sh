#!/bin/sh
# Install what pip cannot, where it is missing: FluidSynth's library and a soundfont.
# Each argument names another program that is needed, or is `soundfonts`, for the corpus ensembles.
set -eu

has() {
    .venv/bin/python -c "from pipeline.synthesis.soundfonts import *; $1" >/dev/null 2>&1
}

library='' soundfont='' programs=''
if ! has 'library()'; then
    # No system package helps if the wrong Python package is installed, so show that message.
    .venv/bin/python -c 'from pipeline.synthesis.soundfonts import library; library()' 2>&1 |
        sed -n 's/^.*KernscribeError: \(.*pip uninstall.*\)/error: \1/p' | grep . >&2 && exit 1
    library=libfluidsynth3
fi
has 'find_soundfont("FluidR3_GM.sf2")' || soundfont=fluid-soundfont-gm
for program in "$@"; do
    case $program in
    soundfonts)
        has '[find_soundfont(name) for name in SOUNDFONT_PACKAGES]' ||
            programs="$programs musescore-general-soundfont-small timgm6mb-soundfont csound-soundfont"
        ;;
    mscore3) command -v mscore3 >/dev/null || programs="$programs musescore3" ;;
    pdftotext) command -v pdftotext >/dev/null || programs="$programs poppler-utils" ;;
    *) command -v "$program" >/dev/null || programs="$programs $program" ;;
    esac
done
[ -n "$library$soundfont$programs" ] || exit 0

if command -v apt-get >/dev/null; then
    sudo=''
    [ "$(id -u)" -eq 0 ] || sudo=sudo
    echo "Installing with apt: $library $soundfont$programs"
    # shellcheck disable=SC2086 # These are lists of words.
    $sudo apt-get update -qq &&
        $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes \
            --no-install-recommends $library $soundfont $programs >/dev/null &&
        exit 0
elif command -v brew >/dev/null; then
    if [ -n "$library" ] || [ "$programs" = ' fluidsynth' ]; then
        brew install fluid-synth && library='' programs=${programs#' fluidsynth'}
    fi
    [ -n "$library$soundfont$programs" ] || exit 0
fi

{
    echo "Please install these, then run make again:"
    [ -z "$library" ] || echo "- FluidSynth 2 (apt: libfluidsynth3; dnf: fluidsynth-libs; pacman: fluidsynth)"
    [ -z "$soundfont" ] || echo "- FluidR3_GM.sf2 (apt, dnf: fluid-soundfont-gm; pacman: soundfont-fluid)." \
        "Homebrew has no package of it: put a copy in ~/.local/share/soundfonts"
    [ -z "$programs" ] || echo "- what Debian calls:$programs"
} >&2
exit 1
