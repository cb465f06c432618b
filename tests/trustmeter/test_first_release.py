"""What the first release's README and docs import or name. If a test here fails, mend the code: never the list."""

import dataclasses
import importlib
import inspect
import pkgutil

import pytest

MODULES = {
    "experiments.ahead": "",
    "experiments.privacy.curious": "",
    "experiments.serving.client": "ServerClient",
    "experiments.serving.stored": "replay_store",
    "experiments.studies": "",
    "experiments.studies.gompertz.recordings": "replay scenario_one",
    "experiments.swarm.agenda": "agenda",
    "mobility.geo": "Projection",
    "mobility.maps.load": "describe_map",
    "mobility.maps.streets": "StreetMap",
    "mobility.models": "BUILT_IN",
    "mobility.models.model": "Model",
    "mobility.paths": "Track",
    "mobility.settings": "MobilitySettings",
    "mobility.simulate": "Crowd simulate",
    "mobility.traces.contact_log": "ContactLog",
    "mobility.traces.formats": "BUILT_IN",
    "mobility.traces.load": "load_trace",
    "mobility.traces.reader": "Reader",
    "mobility.traces.settings": "TraceSettings",
    "mobility.traces.source": "Source",
    "p2p.apps.artsense.messages": "AskTerms Business Withdrawal",
    "p2p.apps.shield.messages": "Carry Close Enquire Issue Open",
    "p2p.behaviours": "BUILT_IN Behaviour Place",
    "p2p.behaviours.bad_sensors": "Colluder Noisy Offset OnOff Pocket",
    "p2p.behaviours.copiers": "Padder Replayer",
    "p2p.behaviours.dropper": "Dropper",
    "p2p.behaviours.evaders": "Evader OnOffDropper Rejoiner Sybil",
    "p2p.behaviours.honest": "Attacker Honest",
    "p2p.behaviours.liars": "SelfPromoter Slanderer",
    "p2p.behaviours.ring": "Ring",
    "p2p.behaviours.spammer": "Spammer",
    "p2p.behaviours.spells": "Spells",
    "p2p.crypto": "PublicKeys",
    "p2p.identity": "Certificate",
    "p2p.meeting": "",
    "p2p.messages": "Batch Errand Hello Report Upload Welcome",
    "p2p.node": "",
    "p2p.sealer": "Sealer",
    "p2p.strategies": "BUILT_IN Strategy",
    "p2p.trust_table": "Level",
    "server.campaign": "",
    "server.ledger": "Evidence",
    "server.opener": "Opener",
    "server.schemes": "BUILT_IN Scheme Standing",
    "server.scorers": "BUILT_IN",
    "server.scorers.artsense.formulas": "remoteness",
    "server.scorers.dtsrs.equations": "deviation quality",
    "server.scorers.dtsrs.trusted_set": "trusted_set",
    "server.scorers.gompertz.formulas": "gompertz normalise",
    "server.scorers.gompertz.ratings": "rate",
    "server.scorers.gompertz.scorer": "Gompertz",
    "server.scorers.interface": "Readings Scorer Scores",
    "server.spam": "BUILT_IN SpamCheck",
    "server.spam.watchdog": "",
    "trustmeter": "InputError RunResult Scenario ScoreResult StudyResult SweepResult "
    "convert_trace live load report reproduce run score sweep trace_info",
}

MEMBERS = {
    "mobility.contacts:Contacts": "a b start end",
    "mobility.geo:Projection": "to_degrees",
    "mobility.movement:Movement": "contacts ids mended paths",
    "mobility.paths:Paths": "positions projection",
    "mobility.settings:MobilitySettings": "height_m map model speed_mps width_m",
    "mobility.traces.contact_log:ContactLog": "add movement node",
    "mobility.traces.reader:Reader": "read recognises",
    "mobility.traces.source:Source": "head rows seconds",
    "p2p.behaviours:Place": "accomplices copy_delivered number",
    "p2p.behaviours.honest:Honest": "choose_name keep record report role upload",
    "p2p.strategies:Strategy": "give offer",
    "p2p.trust_table:Level": "INDEFINITE TRUSTED UNTRUSTED",
    "server.ledger:Evidence": "settled",
    "server.schemes:Scheme": "observe standing",
    "server.scorers.interface:Readings": "participant value",
    "server.scorers.interface:Scorer": "reputations score",
    "server.scorers.interface:Scores": "trust weight",
    "server.setup:Setup": "authority rng",
    "trustmeter:RunResult": "final_mcc folder mcc nodes rows scenario_toml summary table tables",
    "trustmeter:ScoreResult": "reputations summary tables",
    "trustmeter:StudyResult": "claims figures folder summary tables",
    "trustmeter:SweepResult": "computed failures folder reused rows summary table",
}

ARGUMENTS = {
    "mobility.simulate:Crowd": "area_m",
    "mobility.simulate:simulate": "crowds duration_s model nodes seed",
    "mobility.traces.load:load_trace": "range_m reader",
    "server.scorers.artsense.formulas:remoteness": "cloak_size sensitivity",
    "server.scorers.dtsrs.trusted_set:trusted_set": "share",
    "trustmeter:convert_trace": "path out to step renumber overwrite settings",
    "trustmeter:live": "scenario speed processes jobs out overwrite report animate progress settings",
    "trustmeter:load": "folder",
    "trustmeter:report": "folder",
    "trustmeter:reproduce": "study out quick seeds jobs scheduler overwrite progress settings",
    "trustmeter:run": "scenario out overwrite report animate progress settings",
    "trustmeter:score": "readings scorer out overwrite plot cell epoch progress settings",
    "trustmeter:sweep": "scenario out vary seeds jobs scheduler overwrite report progress settings",
    "trustmeter:trace_info": "path plot overwrite settings",
}


@pytest.mark.parametrize("name", MODULES)
def test_a_module_imports_with_its_names(name):
    module = importlib.import_module(name)
    assert [member for member in MODULES[name].split() if not hasattr(module, member)] == []


@pytest.mark.parametrize("name", MEMBERS)
def test_a_class_has_its_members(name):
    cls = pkgutil.resolve_name(name)
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    assert set(MEMBERS[name].split()) <= {*dir(cls), *fields}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_function_takes_its_arguments(name):
    assert set(ARGUMENTS[name].split()) <= set(inspect.signature(pkgutil.resolve_name(name)).parameters)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("experiments.serving", "experiments.live.serving"),
        ("experiments.serving.client", "experiments.live.serving.client"),
        ("experiments.swarm.agenda", "experiments.engine.schedule"),
    ],
)
def test_a_moved_module_is_no_copy(old, new):
    module = importlib.import_module(old)
    assert module is importlib.import_module(new)
    assert module.__spec__.name == new


def test_a_moved_package_gains_no_modules():
    with pytest.raises(ModuleNotFoundError, match=r"'experiments\.serving\.absent'"):
        importlib.import_module("experiments.serving.absent")
