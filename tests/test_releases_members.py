"""Holds `scenario.radio`, `.network` and `.airspace` to what recording_members.py recorded."""

import numpy as np
import pytest
import recording_members
from test_releases_in_full import recorded


@pytest.mark.parametrize(("member", "before"), recorded("member-signatures"))
def test_a_member_keeps_its_arguments(member, before):
    assert recording_members.signatures()[member][: len(before)] == before


@pytest.mark.parametrize(("scenario", "before"), recorded("member-answers"))
def test_the_members_keep_their_answers(scenario, before):
    now = recording_members.answers(scenario)
    for member, answer in before.items():
        np.testing.assert_allclose(now[member], answer, rtol=1e-9, strict=True, err_msg=member)
