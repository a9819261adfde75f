# A stage's `deps` are its data, then its own code, then the parts of the library that it uses.
# A test keeps them in step with the imports.
stages:
  locate:
    desc: Link the local folder of scores, if there is one
    cmd: python -m pipeline.locate
    deps: [
      pipeline/locate.py, pipeline/corpora/origins.py, pipeline/corpora/repositories.py,
      kernscribe/engraving, kernscribe/io/abc, kernscribe/io/conversion, kernscribe/io/kern,
      kernscribe/io/musicxml, kernscribe/io/atomic.py, kernscribe/io/process.py,
      kernscribe/io/text.py, kernscribe/project/storage/layout.py,
      kernscribe/project/storage/locks.py, kernscribe/project/fingerprints.py,
      kernscribe/project/params.py, kernscribe/_search.py, kernscribe/durations.py,
      kernscribe/errors.py, kernscribe/instruments.py, kernscribe/performance.py,
      kernscribe/phones.py, kernscribe/pitch.py, kernscribe/score.py,
    ]
    params: [source, corpus, "corpora.${corpus}.sources"]
    outs:
    - data/locate.json:
        cache: false

  source:
    desc: Gather the corpus as **kern files
    cmd: python -m pipeline.source
    deps: [
      data/locate.json, data/folder,
      pipeline/source.py, pipeline/corpora, pipeline/locate.py,
      kernscribe/engraving, kernscribe/io/abc, kernscribe/io/audio, kernscribe/io/conversion,
      kernscribe/io/kern, kernscribe/io/midi, kernscribe/io/musicxml, kernscribe/io/atomic.py,
      kernscribe/io/inputs.py, kernscribe/io/process.py, kernscribe/io/progress.py,
      kernscribe/io/score_files.py, kernscribe/io/text.py, kernscribe/project/storage,
      kernscribe/project/fingerprints.py, kernscribe/project/memory.py,
      kernscribe/project/params.py, kernscribe/project/workers.py, kernscribe/_search.py,
      kernscribe/durations.py, kernscribe/errors.py, kernscribe/instruments.py,
      kernscribe/performance.py, kernscribe/phones.py, kernscribe/pitch.py, kernscribe/score.py,
    ]
    params: [corpus, "corpora.${corpus}.sources"]
    outs:
    - data/source

  clean:
    desc: Repair and reduce the scores
    cmd: python -m pipeline.clean
    deps: [
      data/source,
      pipeline/clean.py, pipeline/corpora/csv_files.py, pipeline/corpora/origins.py,
      pipeline/corpora/pieces.py, pipeline/corpora/repositories.py, pipeline/corpora/timit.py,
      pipeline/performance/humaniser.py, pipeline/performance/playing.py,
      pipeline/performance/sound.py, pipeline/performance/timed_notes.py,
      kernscribe/cleaning, kernscribe/engraving, kernscribe/io/abc, kernscribe/io/audio,
      kernscribe/io/conversion, kernscribe/io/kern, kernscribe/io/midi, kernscribe/io/musicxml,
      kernscribe/io/atomic.py, kernscribe/io/inputs.py, kernscribe/io/playback.py,
      kernscribe/io/process.py, kernscribe/io/progress.py, kernscribe/io/text.py,
      kernscribe/project/storage, kernscribe/project/fingerprints.py, kernscribe/project/memory.py,
      kernscribe/project/params.py, kernscribe/project/workers.py, kernscribe/_search.py,
      kernscribe/durations.py, kernscribe/errors.py, kernscribe/instruments.py,
      kernscribe/performance.py, kernscribe/phones.py, kernscribe/pitch.py, kernscribe/score.py,
    ]
    params: [clean]
    outs:
    - data/clean
    metrics:
    - results/clean.json:
        cache: false

  tempo:
    desc: Add metronome markings
    cmd: python -m pipeline.tempo
    deps: [
      data/clean/kern, data/clean/scores.parquet,
      pipeline/tempo.py, pipeline/corpora/patterns.py,
      kernscribe/cleaning, kernscribe/engraving, kernscribe/io/kern, kernscribe/io/atomic.py,
      kernscribe/io/process.py, kernscribe/io/progress.py, kernscribe/io/text.py,
      kernscribe/project/storage, kernscribe/project/fingerprints.py, kernscribe/project/memory.py,
      kernscribe/project/params.py, kernscribe/project/workers.py, kernscribe/_search.py,
      kernscribe/durations.py, kernscribe/errors.py, kernscribe/instruments.py,
      kernscribe/performance.py, kernscribe/phones.py, kernscribe/pitch.py, kernscribe/score.py,
    ]
    params: [corpus, tempo, "corpora.${corpus}.tempo"]
    outs:
    - data/tempo
    metrics:
    - results/tempo.json:
        cache: false

  fragment:
    desc: Split the works, and cut them into fragments
    cmd: python -m pipeline.fragment
    deps: [
      data/tempo/kern, data/clean/scores.parquet, data/clean/pieces.parquet,
      data/source,
      pipeline/fragment.py, pipeline/corpora, pipeline/segmentation,
      kernscribe/cleaning, kernscribe/engraving, kernscribe/io/abc, kernscribe/io/audio,
      kernscribe/io/conversion, kernscribe/io/kern, kernscribe/io/midi, kernscribe/io/musicxml,
      kernscribe/io/atomic.py, kernscribe/io/inputs.py, kernscribe/io/playback.py,
      kernscribe/io/process.py, kernscribe/io/progress.py, kernscribe/io/text.py,
      kernscribe/project/storage, kernscribe/project/fingerprints.py, kernscribe/project/memory.py,
      kernscribe/project/params.py, kernscribe/project/workers.py, kernscribe/_search.py,
      kernscribe/durations.py, kernscribe/errors.py, kernscribe/instruments.py,
      kernscribe/performance.py, kernscribe/phones.py, kernscribe/pitch.py, kernscribe/score.py,
    ]
    params: [
      corpus, seed, fragment, "corpora.${corpus}.works", "corpora.${corpus}.exclude",
      "corpora.${corpus}.voices",
    ]
    outs:
    - data/fragment
    metrics:
    - results/fragment.json:
        cache: false

  augment:
    desc: Plan the performances, and label their samples
    cmd: python -m pipeline.augment
    deps: [
      data/tempo/kern, data/clean/pieces.parquet, data/fragment/fragments.parquet,
      pipeline/augment.py, pipeline/corpora/csv_files.py, pipeline/corpora/manifest.py,
      pipeline/corpora/patterns.py, pipeline/corpora/pieces.py, pipeline/corpora/repositories.py,
      pipeline/performance, pipeline/segmentation,
      kernscribe/cleaning, kernscribe/io/kern, kernscribe/io/atomic.py, kernscribe/io/playback.py,
      kernscribe/io/process.py, kernscribe/io/progress.py, kernscribe/io/text.py,
      kernscribe/project/storage, kernscribe/project/fingerprints.py, kernscribe/project/memory.py,
      kernscribe/project/params.py, kernscribe/project/workers.py, kernscribe/durations.py,
      kernscribe/errors.py, kernscribe/instruments.py, kernscribe/performance.py,
      kernscribe/phones.py, kernscribe/pitch.py, kernscribe/score.py,
    ]
    params: [
      corpus, seed, augment, fragment.vocabulary, "corpora.${corpus}.augment",
      "corpora.${corpus}.sound",
    ]
    outs:
    - data/augment

  synthesize:
    desc: Render the performances with FluidSynth
    cmd: python -m pipeline.synthesize
    deps: [
      data/tempo/kern, data/clean/pieces.parquet, data/augment/performances.parquet,
      pipeline/synthesize.py, pipeline/corpora, pipeline/performance, pipeline/segmentation,
      pipeline/synthesis,
      kernscribe/cleaning, kernscribe/engraving, kernscribe/features, kernscribe/io/abc,
      kernscribe/io/audio, kernscribe/io/conversion, kernscribe/io/kern, kernscribe/io/musicxml,
      kernscribe/io/atomic.py, kernscribe/io/inputs.py, kernscribe/io/playback.py,
      kernscribe/io/process.py, kernscribe/io/progress.py, kernscribe/io/text.py,
      kernscribe/project, kernscribe/_search.py, kernscribe/durations.py, kernscribe/errors.py,
      kernscribe/instruments.py, kernscribe/performance.py, kernscribe/phones.py,
      kernscribe/pitch.py, kernscribe/score.py,
    ]
    params: [corpus, synthesize, "corpora.${corpus}.sound"]
    outs:
    - data/synthesize

  features:
    desc: Cache the spectrograms in shards
    cmd: python -m pipeline.features
    deps: [
      data/synthesize/audio, data/synthesize/takes.parquet, data/synthesize/notes.parquet,
      data/augment/samples.parquet,
      pipeline/features.py,
      kernscribe/features, kernscribe/io/kern/labels.py, kernscribe/io/kern/rows.py,
      kernscribe/io/kern/tokens.py, kernscribe/io/atomic.py, kernscribe/io/process.py,
      kernscribe/io/progress.py, kernscribe/io/text.py, kernscribe/project,
      kernscribe/durations.py, kernscribe/errors.py, kernscribe/instruments.py,
      kernscribe/performance.py, kernscribe/phones.py, kernscribe/pitch.py, kernscribe/score.py,
    ]
    params: [corpus, system, size, "systems.${system}.features"]
    outs:
    - data/features

  train:
    desc: Train, keeping the checkpoint with the best validation score
    cmd: python -m model.train
    deps: [
      data/features,
      model/train.py, model/evaluation/decoded.py, model/layers, model/losses,
      model/systems/__init__.py, model/systems/bases.py, "model/systems/${system}.py",
      model/training,
      kernscribe/engraving, kernscribe/features, kernscribe/io/kern, kernscribe/io/atomic.py,
      kernscribe/io/process.py, kernscribe/io/progress.py, kernscribe/io/text.py,
      kernscribe/metrics/notes.py, kernscribe/metrics/rates.py, kernscribe/metrics/ratios.py,
      kernscribe/metrics/tokens.py, kernscribe/project/storage, kernscribe/project/fingerprints.py,
      kernscribe/project/memory.py, kernscribe/project/params.py, kernscribe/tokenisers,
      kernscribe/_search.py, kernscribe/durations.py, kernscribe/errors.py,
      kernscribe/instruments.py, kernscribe/performance.py, kernscribe/phones.py,
      kernscribe/pitch.py, kernscribe/score.py,
    ]
    params: [
      corpus, system, size, train.seed, train.device, train.precision, train.deterministic,
      train.ranks, train.threads, train.real, augment.max_sharps, "systems.${system}.network",
      "systems.${system}.augmentation", "systems.${system}.training",
    ]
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
    deps: [
      checkpoints, data/features,
      model/export.py, model/evaluation/decoded.py, model/evaluation/tuning.py, model/layers,
      model/losses, model/systems/__init__.py, model/systems/bases.py, "model/systems/${system}.py",
      model/training/checkpoints.py, model/training/scales.py,
      kernscribe/cleaning, kernscribe/engraving, kernscribe/features, kernscribe/io/kern,
      kernscribe/io/atomic.py, kernscribe/io/onnx.py, kernscribe/io/playback.py,
      kernscribe/io/process.py, kernscribe/io/progress.py, kernscribe/io/text.py,
      kernscribe/metrics/notes.py, kernscribe/metrics/rates.py, kernscribe/metrics/ratios.py,
      kernscribe/metrics/tokens.py, kernscribe/notation/hints.py, kernscribe/project/storage,
      kernscribe/project/params.py,
      kernscribe/tokenisers, kernscribe/transcription, kernscribe/_search.py,
      kernscribe/durations.py, kernscribe/errors.py, kernscribe/instruments.py,
      kernscribe/performance.py, kernscribe/phones.py, kernscribe/pitch.py, kernscribe/score.py,
    ]
    params: [corpus, system, size, export, "systems.${system}.decoding"]
    outs:
    - exported

  evaluate:
    desc: Transcribe and score the held-out samples
    cmd: python -m model.evaluate
    deps: [
      exported, data/features, data/synthesize/audio, data/synthesize/takes.parquet,
      model/evaluate.py, model/evaluation,
      kernscribe/cleaning, kernscribe/engraving, kernscribe/features, kernscribe/io/kern,
      kernscribe/io/atomic.py, kernscribe/io/onnx.py, kernscribe/io/playback.py,
      kernscribe/io/process.py, kernscribe/io/progress.py, kernscribe/io/text.py,
      kernscribe/metrics, kernscribe/notation/hints.py, kernscribe/project, kernscribe/tokenisers,
      kernscribe/transcription, kernscribe/_search.py, kernscribe/durations.py,
      kernscribe/errors.py, kernscribe/instruments.py, kernscribe/performance.py,
      kernscribe/phones.py, kernscribe/pitch.py, kernscribe/score.py,
    ]
    params: [corpus, system, size, evaluate, "systems.${system}.decoding"]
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
    deps: [
      exported/card.json, results/metrics.json, results/predictions.parquet, results/plots,
      results/training/plots, data/features/index.parquet, data/synthesize/audio,
      data/synthesize/takes.parquet,
      model/report.py, model/evaluation/papers.py,
      kernscribe/engraving, kernscribe/project, kernscribe/project/reports,
      kernscribe/_search.py, kernscribe/durations.py, kernscribe/errors.py,
      kernscribe/instruments.py, kernscribe/io/atomic.py, kernscribe/io/kern/labels.py,
      kernscribe/io/kern/rows.py, kernscribe/io/kern/tokens.py, kernscribe/io/musicxml/markup.py,
      kernscribe/io/musicxml/staff_writer.py, kernscribe/io/musicxml/writer.py,
      kernscribe/io/process.py, kernscribe/io/svg.py, kernscribe/io/text.py,
      kernscribe/metrics/kinds.py, kernscribe/metrics/rates.py, kernscribe/performance.py,
      kernscribe/phones.py, kernscribe/pitch.py, kernscribe/score.py,
    ]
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
