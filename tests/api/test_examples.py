"""Every public name has a docstring with its arguments and an example that runs."""

import doctest
import inspect

import pytest

import dsgegen


def public_names():
    for name in dsgegen.__all__:
        found = getattr(dsgegen, name)
        if callable(found):
            yield name, found
        if inspect.isclass(found):
            for member, value in vars(found).items():
                is_defined = callable(value) or inspect.isdatadescriptor(value)
                if not member.startswith("_") and (is_defined or hasattr(value, "func")):
                    yield f"{name}.{member}", value


PUBLIC = dict(public_names())


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented_with_a_true_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    if inspect.isfunction(PUBLIC[name]):
        arguments = set(inspect.signature(PUBLIC[name]).parameters) - {"self"}
        described = text.partition("Parameters\n---")[2].partition("Examples\n---")[0]
        assert not [argument for argument in arguments if argument not in described]
    example = doctest.DocTestParser().get_doctest(text, {"dsgegen": dsgegen}, name, None, 0)
    messages = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, tried = runner.run(example, out=messages.append)
    assert (failed, tried > 0) == (0, True), "".join(messages)
