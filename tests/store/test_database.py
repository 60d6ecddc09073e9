"""Addresses that are mistyped keep their passwords too."""

import pytest

from batch.errors import InputError
from batch.store.database import Database


@pytest.mark.parametrize("option", ["password", "sslpassword", "pasword", "pwd"])
def test_no_option_that_may_be_a_password_is_shown(option):
    shown = str(Database(f"postgresql://risk@db/var?sslmode=require&{option}=hunter2"))
    assert shown == "postgresql://risk@db/var?sslmode=require"


@pytest.mark.parametrize("text", ["host=db password = hunter2", "Server=db;Password=hunter2"])
def test_a_list_of_keywords_is_not_taken_for_a_files_name(text):
    with pytest.raises(InputError, match="not valid") as refusal:
        Database(text)
    assert "hunter2" not in str(refusal.value)
