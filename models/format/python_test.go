package format

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// pythonSpellings each give −x₀ + 2·x₀·x₁ − 3·x₁.
var pythonSpellings = []string{
	"{(0, 0): -1, (0, 1): 2, (1, 1): -3}",
	"{(0, 0): -1, /  (0, 1): 2, /  (1, 1): -3}",
	`{"(0, 0)": -1, "(0, 1)": 2, "(1, 1)": -3}`,
	`{"0,0": -1, "0,1": 2, "1,1": -3}`,
	"Q = {('a', 'a'): -1, ('a', 'b'): 2, ('b', 'b'): -3}",
	"# my model / QUBO: {('x[0]', 'x[0]'): -1.0, ('x[0]', 'x[1]'): 2.0, ('x[1]', 'x[1]'): -3.0}",
	"{((0, 0), (0, 0)): -1, ((0, 0), (0, 1)): 2, ((0, 1), (0, 1)): -3}",
	"defaultdict(<class 'int'>, {(0, 0): -1, (0, 1): 2, (1, 1): -3})",
	"OrderedDict([((0, 0), -1), ((0, 1), 2), ((1, 1), -3)])",
	"Counter({(0, 1): 2, (0, 0): -1, (1, 1): -3})",
	"{(np.int64(0), np.int64(0)): np.float64(-1.0), (0, 1): np.float32(2.0), (1, 1): -3}",
	"(0, 0): -1 / (0, 1): 2 / (1, 1): -3",
	"(0, 0) -1 / (0, 1) 2 / (1, 1) -3",
	`"(0, 0)",-1 / "(0, 1)",2 / "(1, 1)",-3`,
	`key,value / "('a', 'a')",-1 / "('a', 'b')",2 / "('b', 'b')",-3`,
	"{0: {0: -1, 1: 2}, 1: {1: -3}}",
	"[(0, 0, -1), (0, 1, 2), (1, 1, -3)]",
	"[((0, 0), -1), ((0, 1), 2), ((1, 1), -3)]",
	`[{"u": 0, "v": 0, "weight": -1}, {"u": 0, "v": 1, "weight": 2}, {"u": 1, "v": 1, "weight": -3}]`,
	`{"u": 0, "v": 0, "weight": -1} / {"u": 0, "v": 1, "weight": 2} / {"u": 1, "v": 1, "weight": -3}`,
	`{"u":{"0":0,"1":0,"2":1},"v":{"0":0,"1":1,"2":1},"weight":{"0":-1,"1":2,"2":-3}}`,
	"{'row': [0, 0, 1], 'col': [0, 1, 1], 'data': [-1, 2, -3]}",
	"{'u': {'u': -1, 'w': 2}, 'w': {'w': -3}}",
	"   u  v  w / 0  0  0 -1 / 1  0  1  2 / 2  1  1 -3",
	"   0  1 / 0 -1  2 / 1  0 -3",
	"Out[3]: {(0, 0): -1, (0, 1): 2, (1, 1): -3}",
	"tensor([[-1.,  2.], /         [ 0., -3.]], grad_fn=<AddBackward0>)",
	"[[-1  2] /  [ 0 -3]] / (2, 2)",
	"[[-1, 2], [0, -3]]",
	"[[-1.  2.] /  [ 0. -3.]]",
	"array([[-1,  2], /        [ 0, -3]], dtype=int32)",
	"[-1, 2] / [0, -3]",
	"{(0,): -1, (0, 1): 2, (1,): -3}",
	"BinaryQuadraticModel({'a': -1.0, 'b': -3.0}, {('b', 'a'): 2.0}, 0.0, 'BINARY')",
}

func TestPythonObjects(t *testing.T) {
	var cases []found
	for _, text := range pythonSpellings {
		cases = append(cases, found{text, plain, 2, -3, "2 binary variables, 1 coupling"})
	}
	checkFound(t, append(cases, []found{
		{"(0, 0): 1 / (0, 1): -2 / (1, 1): 3", plain, 2, 0, "^python"},
		{`{"Q":[[-1,2],[0,-3]],"offset":10}`, plain, 2, 7, "offset 10"},
		{"({(0, 0): -1, (0, 1): 2, (1, 1): -3}, 10.0)", plain, 2, 7, "offset 10"},
		{"{(0, 0): -1, (0, 1): 2, (1, 1): -3} 10.0", plain, 2, 7, "offset 10"},
		{"Q = {(0, 0): -1, (0, 1): 2, (1, 1): -3} / offset = 10", plain, 2, 7, "offset 10"},
		{"{(0, 0): -1, (0, 1): 2, (1, 1): -3} / # offset: 10", plain, 2, 7, "offset 10"},
		{"({0: 1, 1: 0}, {(0, 1): 2}, 0.5)", plain, 2, -2.5, "spin"},
		{"h = {'a': 1} / J = {('a', 'b'): 2}", plain, 2, -3, "spin"},
		{`{"h": [1, 0], "J": [[0, 2], [0, 0]]}`, plain, 2, -3, "spin"},
		{"{(0, 1): 2}", asSpin, 2, -2, "spin"},
		{`{"Q": [[1, 2], [0, 3]], "sense": "maximize"}`, plain, 2, -6, "maximised"},
		{`{"Q": [[-1, 2], [0, -3]], "penalty": 5}`, plain, 2, -3, `warning: line 1 gives "penalty", which is not read`},
		{"<Compressed Sparse Row sparse matrix of dtype 'float64' / \twith 1 stored elements and shape (4, 4)> /   Coords\tValues /   (0, 2)\t-1.0", plain, 4, -1, "^python"},
		{"Linear biases: {0: -1} / Quadratic biases: {(0, 1): 2} / Offset: 3", asBinary, 2, 2, "offset 3"},
		{"{'a': {'x': 1}, 'b': {'y': -2}, 'w': {'z': 1}}", plain, 6, -2, "dict of rows"},
		{"0 1 {'weight': -2} / 1 2 {'weight': 1}", plain, 3, -2, "networkx"},
		{"(0, 0) (0, 1) {'weight': -2, 'colour': 'red'} / (0, 1) (1, 1) {}", plain, 3, -2, "1 edge without a weight"},
		{"[(0, 1, {'weight': -2}), (1, 2, {'weight': 1})]", plain, 3, -2, "list of terms"},
	}...))
	checkRefused(t, plain,
		[2]string{"{(0, 0): -1, / (0, 1): 2", "the file ends"},
		[2]string{"{(0, 1): 1, / (0, 1): 2}", "line 2: .*given twice"},
		[2]string{"{(0, 1): 2*3}", `"\*3}"`},
		[2]string{"{(0, 1): nan}", "NaN"},
		[2]string{"{(0, 1): abs(-2)}", "not a number"},
		[2]string{"[[1 2 ... 3] /  [4 5 ... 6]]", "not printed"},
		[2]string{"  (0, 0)\t-1.0 /   :\t: /   (1, 1)\t-3.0", "line 2: .*not printed"},
		[2]string{"<COOrdinate sparse matrix of dtype 'float64' / \twith 6 stored elements and shape (4, 4)>", "none of its entries"},
		[2]string{"Q = {(0, 0): -1} / Q[(1, 1)] = -3", "line 2: .*has no name"},
		[2]string{`{"h": {"0": -1, "1": -3}, "J": {"0_1": 2}}`, `"0_1" of "J" is not a pair`},
		[2]string{"[[1, 2], / [3]]", "line 2: .*square"},
		[2]string{`{"linear": {"a": 1}, "quadratic": {"a,b": 2}}`, "Options.Vartype"},
		[2]string{`{"name": "none"}`, "not a model"},
	)
}

func TestProductsOfAnyOrder(t *testing.T) {
	polynomial := func(a, b, c float64) float64 { return 7 + a - 2*b*c + 3*a*b*c }
	for _, s := range []sample{
		{text: "{(): 7, (0,): 1, (1, 2): -2, (2, 0, 1): 3}", vartype: bit, labels: from0, energy: polynomial},
		{text: "{(): 7, (0,): 1, (1, 2): -2, (2, 0, 1): 3}", options: asSpin, vartype: spin, labels: from0, energy: polynomial},
		{text: `{"()": 7, "(0,)": 1, "(1, 2)": -2, "(0, 1, 2)": 3}`, vartype: bit, labels: from0, energy: polynomial},
		{text: "(): 7\n('a',): 1\n('b', 'c'): -2\n('a', 'b', 'c'): 3\n", vartype: bit, labels: named, energy: polynomial},
		{
			text:    "BinaryPolynomial({frozenset({'a', 'b', 'c'}): 3, frozenset({'b', 'c'}): -2, frozenset({'a'}): 1, frozenset(): 7}, 'SPIN')",
			vartype: spin, labels: named, energy: polynomial,
		},
		// A spin's square is 1.
		{text: "{(1, 1): 7, (0, 2, 2): 1, (1, 2): -2, (2, 0, 1): 3}", options: asSpin, vartype: spin, labels: from0, energy: polynomial},
		{text: "{(0, 1, 2): 3}", options: Options{Maximize: true}, vartype: bit, labels: from0, energy: func(a, b, c float64) float64 { return 0 - 3*a*b*c }},
	} {
		require.Contains(t, s.check(t, s.text), "higher order")
		model, _, err := Read(strings.NewReader(s.text), s.options)
		require.NoError(t, err)
		require.Equal(t, "python", model.Format())
	}
}
