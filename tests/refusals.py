import pytest

from traffic_ca import InputError


def faults_of(function, *arguments, **options):
    """The messages of a call that must be refused."""
    with pytest.raises(InputError) as refusal:
        function(*arguments, **options)
    return [fault.message for fault in refusal.value.faults]


def fault_of(function, *arguments, **options):
    """The message of a call that must be refused for exactly one reason."""
    (message,) = faults_of(function, *arguments, **options)
    return message
