"""Data-trust systems: they score readings by their content. A scorer is built as `Class(setup, **options)`."""

BUILT_IN = {
    "artsense": "server.scorers.artsense.scorer:ArtSense",
    "gompertz": "server.scorers.gompertz.scorer:Gompertz",
    "beta": "server.scorers.gompertz.baselines:Beta",
    "robust": "server.scorers.gompertz.baselines:Robust",
    "raw": "server.scorers.gompertz.baselines:Raw",
    "dtsrs": "server.scorers.dtsrs.scorer:Dtsrs",
    "shield": "server.scorers.shield.scorer:Shield",
}
