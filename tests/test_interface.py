import pytest

import jaxnrp


@pytest.mark.parametrize(
    "call",
    [
        jaxnrp.bound,
        jaxnrp.solve,
        jaxnrp.Pricer,
        lambda given: jaxnrp.evaluate(given, {}),
        lambda given: jaxnrp.verify(given, None),
        lambda given: jaxnrp.read_roster(given, "roster.json"),
        lambda given: jaxnrp.write_roster(given, {}, "roster.json"),
        lambda given: jaxnrp.read_certificate(given, "proof.json"),
        lambda given: jaxnrp.write_certificate(given, None, "proof.json"),
        lambda given: jaxnrp.write_report(given, {}, "report.html"),
        lambda given: jaxnrp.write_ward(given, "ward.toml"),
    ],
)
def test_a_path_or_an_unbuilt_ward_in_place_of_an_instance_is_named(call):
    for given in ("ward.toml", jaxnrp.Ward("Unbuilt", days=7)):
        with pytest.raises(jaxnrp.InputError, match="expected an instance"):
            call(given)
