"""What the targets for acoustic models share."""

import pyhmmdist as hd
from pyhmmdist.errors import InputError


def read(path):
    model = hd.load_model(path)
    try:
        for phone in model.phones:
            model.phone_hmm(phone, left=model.phones[0], right=model.phones[-1])
    except InputError as error:
        raise AssertionError("the model was accepted, but cannot be used") from error
