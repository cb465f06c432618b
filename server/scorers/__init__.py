"""Scorers, which judge readings by their content: each reading gets a trust, and each participant a reputation.

`interface` says what a scorer must do, and `epochs` when it is called. Each paper's scorer has a folder. A plug-in is
built as `Class(setup, **options)`.
"""

BUILT_IN = {
    "artsense": "server.scorers.artsense.scorer:ArtSense",
    "gompertz": "server.scorers.gompertz.scorer:Gompertz",
    "beta": "server.scorers.gompertz.baselines:Beta",
    "robust": "server.scorers.gompertz.baselines:Robust",
    "raw": "server.scorers.gompertz.baselines:Raw",
    "dtsrs": "server.scorers.dtsrs.scorer:Dtsrs",
    "shield": "server.scorers.shield.scorer:Shield",
    "residual": "server.scorers.residual.scorer:Residual",
    "crh": "server.scorers.crh:Crh",
}
