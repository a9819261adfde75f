# Each stage lists its data, then its code. A test keeps the code in step with the imports.
stages:
  locate:
    desc: Link the local folder of scores, if there is one
    cmd: python -m pipeline.locate
    deps:
    - pipeline/locate.py
    - pipeline/support/origins.py
    - kernscribe/errors.py
    - kernscribe/musicxml.py
    - kernscribe/params.py
    - kernscribe/running.py
    - kernscribe/storage/atomic.py
    - kernscribe/storage/layout.py
    - kernscribe/text.py
    params:
    - source
    - corpus
    - corpora.${corpus}.sources
    outs:
    - data/locate.json:
        cache: false

  source:
    desc: Gather the corpus as **kern files
    cmd: python -m pipeline.source
    deps:
    - data/locate.json
    - data/folder
    - pipeline/source.py
    - pipeline/locate.py
    - pipeline/support/manifest.py
    - pipeline/support/origins.py
    - pipeline/support/outputs.py
    - pipeline/support/recordings.py
    - pipeline/timed/layouts.py
    - pipeline/timed/pieces.py
    - kernscribe/audio.py
    - kernscribe/durations.py
    - kernscribe/errors.py
    - kernscribe/midi.py
    - kernscribe/musicxml.py
    - kernscribe/params.py
    - kernscribe/performance.py
    - kernscribe/pitch.py
    - kernscribe/running.py
    - kernscribe/score.py
    - kernscribe/storage/atomic.py
    - kernscribe/storage/layout.py
    - kernscribe/storage/tables.py
    - kernscribe/text.py
    - kernscribe/workers.py
    params:
    - corpus
    - corpora.${corpus}.sources
    outs:
    - data/source

  clean:
    desc: Repair and reduce the scores
    cmd: python -m pipeline.clean
    deps:
    - data/source
    - pipeline/clean.py
    - pipeline/support/expression.py
    - pipeline/support/origins.py
    - pipeline/support/outputs.py
    - pipeline/support/playing.py
    - pipeline/support/sound.py
    - pipeline/timed/layouts.py
    - pipeline/timed/pieces.py
    - pipeline/timed/reading.py
    - kernscribe/audio.py
    - kernscribe/cleaning
    - kernscribe/durations.py
    - kernscribe/errors.py
    - kernscribe/kern
    - kernscribe/labels.py
    - kernscribe/midi.py
    - kernscribe/musicxml.py
    - kernscribe/notation/beams.py
    - kernscribe/notation/clefs.py
    - kernscribe/notes.py
    - kernscribe/params.py
    - kernscribe/performance.py
    - kernscribe/pitch.py
    - kernscribe/running.py
    - kernscribe/score.py
    - kernscribe/storage/atomic.py
    - kernscribe/storage/layout.py
    - kernscribe/storage/tables.py
    - kernscribe/text.py
    - kernscribe/workers.py
    params:
    - clean
    outs:
    - data/clean
    metrics:
    - results/clean.json:
        cache: false

  tempo:
    desc: Add metronome markings
    cmd: python -m pipeline.tempo
    deps:
    - data/clean/kern
    - data/clean/scores.parquet
    - pipeline/tempo.py
    - pipeline/support/outputs.py
    - pipeline/support/patterns.py
    - kernscribe/cleaning
    - kernscribe/durations.py
    - kernscribe/errors.py
    - kernscribe/kern
    - kernscribe/notation/beams.py
    - kernscribe/notation/clefs.py
    - kernscribe/params.py
    - kernscribe/performance.py
    - kernscribe/pitch.py
    - kernscribe/running.py
    - kernscribe/score.py
    - kernscribe/storage/atomic.py
    - kernscribe/storage/layout.py
    - kernscribe/storage/tables.py
    - kernscribe/tempo
    - kernscribe/text.py
    - kernscribe/workers.py
    params:
    - corpus
    - tempo
    - corpora.${corpus}.tempo
    outs:
    - data/tempo
    metrics:
    - results/tempo.json:
        cache: false

  fragment:
    desc: Split the works, and cut them into fragments
    cmd: python -m pipeline.fragment
    deps:
    - data/tempo/kern
    - data/clean/scores.parquet
    - data/clean/pieces.parquet
    - data/source/recordings.parquet
    - pipeline/fragment.py
    - pipeline/support/cutting.py
    - pipeline/support/manifest.py
    - pipeline/support/origins.py
    - pipeline/support/outputs.py
    - pipeline/support/patterns.py
    - pipeline/support/recordings.py
    - pipeline/support/vocabulary.py
    - pipeline/support/works.py
    - pipeline/timed/layouts.py
    - pipeline/timed/pieces.py
    - pipeline/timed/segments.py
    - kernscribe/audio.py
    - kernscribe/cleaning
    - kernscribe/durations.py
    - kernscribe/errors.py
    - kernscribe/kern
    - kernscribe/midi.py
    - kernscribe/musicxml.py
    - kernscribe/notation/beams.py
    - kernscribe/notation/clefs.py
    - kernscribe/notes.py
    - kernscribe/params.py
    - kernscribe/performance.py
    - kernscribe/pitch.py
    - kernscribe/running.py
    - kernscribe/score.py
    - kernscribe/storage/atomic.py
    - kernscribe/storage/layout.py
    - kernscribe/storage/tables.py
    - kernscribe/text.py
    - kernscribe/workers.py
    params:
    - corpus
    - seed
    - fragment
    - corpora.${corpus}.works
    - corpora.${corpus}.exclude
    - corpora.${corpus}.voices
    outs:
    - data/fragment
    metrics:
    - results/fragment.json:
        cache: false

  augment:
    desc: Plan the performances, and label their samples
    cmd: python -m pipeline.augment
    deps:
    - data/tempo/kern
    - data/clean/pieces.parquet
    - data/fragment/fragments.parquet
    - pipeline/augment.py
    - pipeline/support/manifest.py
    - pipeline/support/outputs.py
    - pipeline/support/patterns.py
    - pipeline/support/planning.py
    - pipeline/support/sound.py
    - pipeline/support/transposing.py
    - pipeline/support/vocabulary.py
    - pipeline/timed/pieces.py
    - pipeline/timed/planning.py
    - kernscribe/cleaning
    - kernscribe/durations.py
    - kernscribe/errors.py
    - kernscribe/kern/draft.py
    - kernscribe/kern/interpretations.py
    - kernscribe/kern/reader.py
    - kernscribe/kern/rows.py
    - kernscribe/kern/spines.py
    - kernscribe/kern/tokens.py
    - kernscribe/labels.py
    - kernscribe/params.py
    - kernscribe/performance.py
    - kernscribe/pitch.py
    - kernscribe/running.py
    - kernscribe/score.py
    - kernscribe/storage/atomic.py
    - kernscribe/storage/layout.py
    - kernscribe/storage/tables.py
    - kernscribe/text.py
    - kernscribe/workers.py
    params:
    - corpus
    - seed
    - augment
    - fragment.vocabulary
    - corpora.${corpus}.augment
    - corpora.${corpus}.sound
    outs:
    - data/augment

  synthesize:
    desc: Render the performances with FluidSynth
    cmd: python -m pipeline.synthesize
    deps:
    - data/tempo/kern
    - data/clean/pieces.parquet
    - data/augment/performances.parquet
    - pipeline/synthesize.py
    - pipeline/support/expression.py
    - pipeline/support/finished.py
    - pipeline/support/manifest.py
    - pipeline/support/origins.py
    - pipeline/support/outputs.py
    - pipeline/support/patterns.py
    - pipeline/support/planning.py
    - pipeline/support/playing.py
    - pipeline/support/recordings.py
    - pipeline/support/sound.py
    - pipeline/support/studio.py
    - pipeline/support/synthesiser.py
    - pipeline/support/transposing.py
    - pipeline/support/vocabulary.py
    - pipeline/timed/pieces.py
    - pipeline/timed/planning.py
    - kernscribe/audio.py
    - kernscribe/cleaning
    - kernscribe/durations.py
    - kernscribe/errors.py
    - kernscribe/kern/draft.py
    - kernscribe/kern/interpretations.py
    - kernscribe/kern/reader.py
    - kernscribe/kern/rows.py
    - kernscribe/kern/spines.py
    - kernscribe/kern/tokens.py
    - kernscribe/labels.py
    - kernscribe/musicxml.py
    - kernscribe/notes.py
    - kernscribe/params.py
    - kernscribe/performance.py
    - kernscribe/pitch.py
    - kernscribe/running.py
    - kernscribe/score.py
    - kernscribe/storage/atomic.py
    - kernscribe/storage/layout.py
    - kernscribe/storage/tables.py
    - kernscribe/text.py
    - kernscribe/workers.py
    params:
    - synthesize
    outs:
    - data/synthesize

  features:
    desc: Cache the spectrograms in shards
    cmd: python -m pipeline.features
    deps:
    - data/synthesize/audio
    - data/synthesize/takes.parquet
    - data/augment/samples.parquet
    - pipeline/features.py
    - pipeline/support/finished.py
    - pipeline/support/outputs.py
    - kernscribe/constant_q.py
    - kernscribe/errors.py
    - kernscribe/params.py
    - kernscribe/performance.py
    - kernscribe/running.py
    - kernscribe/spectrogram.py
    - kernscribe/storage/atomic.py
    - kernscribe/storage/layout.py
    - kernscribe/storage/shards.py
    - kernscribe/storage/tables.py
    - kernscribe/text.py
    - kernscribe/workers.py
    params:
    - corpus
    - system
    - size
    - systems.${system}.features
    outs:
    - data/features

  train:
    desc: Train, keeping the checkpoint with the best validation score
    cmd: python -m model.train
    deps:
    - data/features
    - model/train.py
    - model/acoustic.py
    - model/bases.py
    - model/checkpoints.py
    - model/encoder.py
    - model/evaluation/played.py
    - model/layers.py
    - model/row_ctc.py
    - model/symbol_ctc.py
    - model/systems/${system}.py
    - model/systems/__init__.py
    - model/training
    - kernscribe/constant_q.py
    - kernscribe/durations.py
    - kernscribe/errors.py
    - kernscribe/kern/interpretations.py
    - kernscribe/kern/rows.py
    - kernscribe/kern/tokens.py
    - kernscribe/labels.py
    - kernscribe/metrics/notes.py
    - kernscribe/metrics/rates.py
    - kernscribe/metrics/ratios.py
    - kernscribe/metrics/tokens.py
    - kernscribe/notation/clefs.py
    - kernscribe/params.py
    - kernscribe/performance.py
    - kernscribe/pitch.py
    - kernscribe/running.py
    - kernscribe/score.py
    - kernscribe/spectrogram.py
    - kernscribe/storage/atomic.py
    - kernscribe/storage/index.py
    - kernscribe/storage/layout.py
    - kernscribe/storage/shards.py
    - kernscribe/storage/tables.py
    - kernscribe/text.py
    - kernscribe/tokenisers
    params:
    - corpus
    - system
    - size
    - train.seed
    - train.device
    - train.precision
    - train.deterministic
    - train.ranks
    - train.threads
    - train.real
    - systems.${system}.network
    - systems.${system}.augmentation
    - systems.${system}.training
    outs:
    - checkpoints
    - results/too_dense.txt:
        cache: false
    - results/training/plots:
        cache: false
    metrics:
    - results/training/metrics.json:
        cache: false

  export:
    desc: Write the model folder
    cmd: python -m model.export
    deps:
    - checkpoints
    - data/features
    - model/export.py
    - model/acoustic.py
    - model/bases.py
    - model/checkpoints.py
    - model/encoder.py
    - model/evaluation/played.py
    - model/layers.py
    - model/row_ctc.py
    - model/symbol_ctc.py
    - model/systems/${system}.py
    - model/systems/__init__.py
    - model/tuning.py
    - kernscribe/audio.py
    - kernscribe/cleaning
    - kernscribe/constant_q.py
    - kernscribe/decoding
    - kernscribe/durations.py
    - kernscribe/errors.py
    - kernscribe/kern/draft.py
    - kernscribe/kern/interpretations.py
    - kernscribe/kern/reader.py
    - kernscribe/kern/rows.py
    - kernscribe/kern/spines.py
    - kernscribe/kern/tokens.py
    - kernscribe/labels.py
    - kernscribe/metrics/notes.py
    - kernscribe/metrics/rates.py
    - kernscribe/metrics/ratios.py
    - kernscribe/metrics/tokens.py
    - kernscribe/midi.py
    - kernscribe/notation/clefs.py
    - kernscribe/params.py
    - kernscribe/performance.py
    - kernscribe/piano
    - kernscribe/pitch.py
    - kernscribe/progress.py
    - kernscribe/running.py
    - kernscribe/score.py
    - kernscribe/spectrogram.py
    - kernscribe/storage/atomic.py
    - kernscribe/storage/index.py
    - kernscribe/storage/layout.py
    - kernscribe/storage/shards.py
    - kernscribe/storage/tables.py
    - kernscribe/text.py
    - kernscribe/tokenisers
    - kernscribe/trained.py
    - kernscribe/transcription
    params:
    - corpus
    - system
    - size
    - export
    - systems.${system}.decoding
    outs:
    - exported

  evaluate:
    desc: Transcribe and score the held-out samples
    cmd: python -m model.evaluate
    deps:
    - exported
    - data/features
    - model/evaluate.py
    - model/evaluation
    - kernscribe/cleaning
    - kernscribe/constant_q.py
    - kernscribe/decoding
    - kernscribe/durations.py
    - kernscribe/errors.py
    - kernscribe/kern
    - kernscribe/labels.py
    - kernscribe/metrics
    - kernscribe/notation/beams.py
    - kernscribe/notation/clefs.py
    - kernscribe/notes.py
    - kernscribe/params.py
    - kernscribe/performance.py
    - kernscribe/pitch.py
    - kernscribe/progress.py
    - kernscribe/running.py
    - kernscribe/score.py
    - kernscribe/spectrogram.py
    - kernscribe/storage/atomic.py
    - kernscribe/storage/index.py
    - kernscribe/storage/layout.py
    - kernscribe/storage/shards.py
    - kernscribe/storage/tables.py
    - kernscribe/text.py
    - kernscribe/tokenisers
    - kernscribe/trained.py
    - kernscribe/workers.py
    params:
    - corpus
    - system
    - size
    - evaluate
    - systems.${system}.decoding
    outs:
    - results/predictions.parquet
    - results/error_kinds.json:
        cache: false
    - results/plots:
        cache: false
    metrics:
    - results/metrics.json:
        cache: false

  report:
    desc: Write one page on the model
    cmd: python -m model.report
    deps:
    - exported/card.json
    - results/metrics.json
    - results/predictions.parquet
    - results/plots
    - results/training/plots
    - data/features/index.parquet
    - data/synthesize/audio
    - data/synthesize/takes.parquet
    - model/report.py
    - model/papers.py
    - kernscribe/constant_q.py
    - kernscribe/durations.py
    - kernscribe/errors.py
    - kernscribe/kern/rows.py
    - kernscribe/kern/tokens.py
    - kernscribe/labels.py
    - kernscribe/metrics/kinds.py
    - kernscribe/metrics/rates.py
    - kernscribe/pages/engraving.py
    - kernscribe/pages/rendering.py
    - kernscribe/pages/roll.py
    - kernscribe/pages/templates/base.html
    - kernscribe/pages/templates/report.html
    - kernscribe/pages/templates/roll.html
    - kernscribe/pages/templates/scores.html
    - kernscribe/pages/templates/segments_report.html
    - kernscribe/performance.py
    - kernscribe/pitch.py
    - kernscribe/running.py
    - kernscribe/score.py
    - kernscribe/spectrogram.py
    - kernscribe/storage/atomic.py
    - kernscribe/storage/index.py
    - kernscribe/storage/layout.py
    - kernscribe/storage/shards.py
    - kernscribe/storage/tables.py
    outs:
    - results/report.html

plots:
- results/training/plots/metrics:
    x: step
- results/plots
- results/error_kinds.json:
    template: bar_horizontal
    title: Test errors by kind, for each 100 of the reference
    x: points
    y: kind
