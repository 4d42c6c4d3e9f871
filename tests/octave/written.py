"""Programs with arrays of structs and with patterns, which the random ones lack.

PYTHONPATH=tests python -m octave.written    refreshes written.json.gz, with Octave
"""

import gzip
import json

from octave.compare import HERE, run_in_octave

WRITTEN = HERE / "written.json.gz"
_STRUCTS = "s(1).a = 1; s(2).a = 2; s(3).b = 'x';\n"
UNDERSTOOD = [
    *(
        f"{_STRUCTS}{code}\nclear s t"
        for code in r"""
        r = [s.a]; n = size(s); c = {s.b}; f = fieldnames(s); one = s(2); last = s(end).b;
        s(2).a(3) = 7; r = s(2).a; s(end + 1).c.d = 4; n = numel(s); q = s(4); p = s(1);
        s(1) = []; r = [s.a]; s(2) = []; one = s;
        s(5) = struct('b', 1, 'a', 2); r = {s.a}; one = s(5); none = s(4);
        t = [s; s]; n = size(t); r = t(2, 2).a; t = [s, struct('b', 3, 'a', 4)]; one = t(4);
        t = s([s(1:2).a] > 1); r = t.a; t = s([]); e = isempty(t); v = [t.a];
        r = arrayfun(@(x) numel(x.a), s); i = isstruct(s); f = isfield(s, 'b'); k = class(s);
        t = struct('a', {1, 2; 3, 4}, 'b', 5); n = size(t); r = [t.a]; one = t(2, 1);
        t = struct('a', {{1, 2}}); r = t.a; t = struct('a', {}); n = size(t); t(2).a = 1; c = {t.a};
        t = struct([]); n = size(t); t = [t; s(1)]; t = [t; s(2)]; m = size(t); r = [t.a];
        t = []; t = [t; s(2)]; one = t; t = []; t(2).x = 1; n = size(t); t(2, 2).x = 3; m = size(t);
        t = repmat(struct('a', 0), 3, 1); t(2).a = 5; r = vertcat(t.a); n = length(t);
        t.x = s; t.x(2).a = 9; r = [t.x.a]; [p, q] = t.x(1:2).a; k = t.x(2).('a');
        t = struct('a', 1); t(2).a = 3; r = sum([t.a]); t(1) = t(2); v = [t.a];
        """.strip().splitlines()
    ),
    *r"""
    r = regexprep('c_12_ss', '_ss$', ''); q = regexprep('a1b22', '\d+', '#', 'once');
    r = regexprep({'ab', 'cb'}, '(\w)b', 'b$1'); q = regexprep('abc', {'a', 'b'}, {'b', 'X'});
    r = regexprep('Rho rho', '\<rho\>', 'p', 'ignorecase'); q = regexprep('a.b', '\.', '\_');
    r = regexprep('abc', 'x*', '-'); q = regexprep('a  b', '\s+', '\n');
    p = regexprep('a', 'a', '\$');
    r = regexp('k_1 k_22', '\d+', 'match'); [s, e] = regexp('k_1 k_22', 'k_\d+');
    r = regexp('abc', 'x', 'match'); q = regexp('abc', 'x'); p = regexp('abc', 'x', 'tokens');
    r = regexp('abc', 'x', 'once'); q = regexp('abc', 'x', 'match', 'once');
    r = regexp('abc', 'x', 'tokens', 'once'); q = regexp('abc', 'b', 'once');
    r = regexp('a=1;b=2', '(\w)=(\d)', 'tokens'); q = regexp('a=1', '=(\d)', 'tokens', 'once');
    r = regexp('a=1', '(\w)=(\d)', 'tokens', 'once');
    r = regexp('a, b;c', '[,;]\s*', 'split'); q = regexp('abc', 'x', 'split');
    r = regexp('c_7', '(?<name>[a-z]+)_(?<age>\d+)', 'names'); q = regexpi('aA', 'a');
    r = ~cellfun(@isempty, regexp({'c_1'; 'k'; 'c_2'}, '^c_\d{1,2}$'));
    [t, m] = regexp('x1y2', '(?<=[xy])(\d)', 'tokens', 'match'); r = regexp('baab', 'a*', 'match');
    r = regexp(sprintf('a\nb'), 'a.b', 'match'); q = regexp('ab|c', 'b\||c', 'match');
    """.strip().splitlines(),
]
"""Programs that must give Octave's values."""
DOUBTFUL = [
    *(_STRUCTS + code for code in ("r = s.a;", "s.a = 1;", "r = [s, struct('a', 1)];")),
    *(_STRUCTS + code for code in ("s(1:2).a = 1;", "r = s(4);", "s(1) = struct('z', 1);")),
    r"r = regexp('a b', '\bb');",
    "r = regexp('ab', '(x)?b', 'tokens');",
    "r = regexp('aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaab', '(a+)+$');",
    "r = regexprep('ab', '(a)', '${upper($1)}');",
    "r = regexp('a1', '[[:digit:]]');",
]
"""Programs that are wrong, or on which MATLAB and Octave differ, and that must be refused."""

if __name__ == "__main__":
    outcomes = run_in_octave(UNDERSTOOD, "/usr/lib/dynare/matlab")
    pairs = list(zip(UNDERSTOOD, outcomes, strict=True))
    WRITTEN.write_bytes(gzip.compress(json.dumps(pairs).encode(), mtime=0))
