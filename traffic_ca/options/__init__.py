"""How an option is declared, checked and named in messages.

An option is one annotated key of a TypedDict, in the `options.py` of the package that uses it. Its Python
keyword, its documentation, its flag and its scenario key all follow from that declaration. Those modules
load no heavy library, so that `traffic-ca --help` stays quick.
"""
