package format

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/internal/memory"
)

func TestBadInputNamesItsCauseAndPlace(t *testing.T) {
	const coo, mtx = "# vartype=SPIN\n", "%%MatrixMarket matrix coordinate "
	dimod := func(from, to string) string { return strings.Replace(dimodJSON, from, to, 1) }
	lanl := func(from, to string) string { return strings.Replace(lanlJSON, from, to, 1) }
	bqm := func(from, to string) string { return strings.Replace(sampleNamed("bqm 2").text, from, to, 1) }
	for _, c := range []struct {
		text    string
		options Options
		want    string
	}{
		{"", Options{}, "empty"},
		{"Dear reader,\nthis is no model.\n", Options{}, "line 1: .* any known format"},
		{"0 0 1\n\x00\x00\x00\x00\x00", Options{}, "line 2: a zero byte"},
		{"PK\x03\x04", Options{}, "zip archive"},
		{"BZh11AY&SY", Options{}, "bzip2"},
		{gzipped(strings.Repeat("\x00", 257) + "ustar\x00"), Options{}, "tar archive"},
		{coo + "0 1 1\n#REF! 2 1\n", Options{}, `line 3: "#REF!" is not a whole number`},
		{"1000000000\n0 0\n", Options{Instance: 1}, "line 1: too large: .*instances"},
		{"%%MatrixMarket matrix array real general\n100000 100000\n0\n", Options{}, "line 2: too large"},
		{gzipped(gzipped(gzipped(coo))), Options{}, "nested more than 2"},
		{coo + "0 1 1\n0 1 nan\n", Options{}, "line 3: .*NaN"},
		{coo + "0 1 1\n0 1 1e999\n", Options{}, "line 3: .*out of range"},
		{coo + "0 1 1e101\n", Options{}, "line 2: .*out of range"},
		{coo + "0 1 1\n0 1\n", Options{}, "line 3: .*2 fields"},
		{coo + "0 1 1\n0 -1 1\n", Options{}, "line 3: .*not a whole number"},
		{coo + "0 1 x\n0 2 1\n", Options{}, `line 2: "x" is not a number`},
		{coo + "# vartype=BINARY\n", Options{}, "line 2: .*spin on line 1"},
		{"# vartype=INTEGER\n0 1 1\n", Options{}, "line 1: .*neither binary nor spin"},
		{"3 2\n1 2 1\n", Options{}, "line 2: the file ends after 1 of the 2 entries"},
		{"3 1\n1 2 1\n2 3 1\n", Options{}, "line 3: .*comes after"},
		{"3 1\n0 2 1\n", Options{}, "line 1: .*numbered from 1, and this file from 0"},
		{"p qubo 0 2 1 1\n0 0 1\n0 2 1\n", Options{}, "line 3: .*out of range"},
		{mtx + "complex general\n1 1 0\n", Options{}, "line 1: .*complex"},
		{mtx + "real general\n2 3 0\n", Options{}, "line 2: .*2×3"},

		// Ambiguities name their flag.
		{"0 1 1\n", Options{}, `set Options.Vartype = "binary" or Options.Vartype = "spin"`},
		{triangle, Options{}, `line 2: .*Options.Format = "biqmac".*Options.Maximize = true.*Options.Format = "rudy"`},
		{"2\n1 0\n1 0\n", Options{}, "Options.Instance = K, from 1 to 2"},
		{"p qubo 0 9 9 0\n0 0 1\n", Options{}, `Options.Format = "coo" and Options.Vartype = "binary"`},
		{"0 1 1,234\n", asBinary, "line 1: .*Options.Decimal"},
		{"a;b;1,5\nb;c;1.5\n", Options{}, "line 1: .*Options.Decimal"},
		{"0,1,2\n1,2,3\n2,3,1\n0,3,1\n", Options{}, `Options.Format = "csv" or Options.Format = "coo"`},
		{"1 2\n3 4\n", Options{}, `Options.Format = "csv"`},

		// So do options that do not fit.
		{coo + "0 1 1\n", asBinary, `Options.Vartype = "binary" contradicts`},
		{"2 1\n1 2 1\n", asBinary, `Options.Vartype = "binary" contradicts`},
		{coo + "0 1 1\n", Options{Instance: 1}, "Options.Instance applies to orlib"},
		{"1\n1 0\n", Options{Instance: 2}, "Options.Instance = 2 is out of range"},
		{dimodJSON, Options{Format: "coo"}, "the file is bqm-json, not coo"},
		{dimodJSON, Options{Decimal: ','}, "Options.Decimal does not apply"},
		{coo, Options{Format: "npy"}, "does not start as a npy"},
		{coo, Options{Format: "xls"}, `no format "xls"`},

		{"1,2,3,4\n5,6,7,8\n1,2,3\n1,2,3,4\n", Options{}, "line 3: the row has 3 entries"},
		{"1,2,3,4\n5,6,7,8\n1,2,3,4\n", Options{}, "line 3: the file ends after 3 rows"},
		{"1,2\n3,4\n5,6\n", Options{}, "line 3: .*square"},
		{"1,2,x,4\n5,6,7,8\n1,2,3,4\n1,2,3,4\n", Options{}, `line 1: "x" is not a number, in column 3`},
		{"0.5,2,3\n5,6.5,7\n", Options{}, "line 2: the file ends after 2 rows"},
		{"1,inf\n3,4\n", Options{}, "line 1: .*finite"},
		{",a,b\na,1,2\nc,3,4\n", Options{}, `line 1: the row label "c"`},
		{",1,2\n0,1,2\n1,3,4\n", Options{}, "line 1: the row label"},
		{",a,a\na,1,2\na,3,4\n", Options{}, `line 1: two columns have the label "a"`},
		{",5,2\n5,,3\n2,3,\n", Options{}, "line 1: .*write 0"},
		{",0,1,2\n0,0.5,1,2\n1,1,2,3\n2,1,2,3\n3,1,2,3\n", Options{}, "line 5: .*square"},
		{"#DIV/0!,2\n3,4\n", Options{}, `line 1: "#DIV/0!" is not a number`},
		{"n/a,2,1,7\n0,4,5,1\n0,0,1,1\n0,0,0,1\n", Options{}, `line 1: .*"n/a" is not a number`},
		{"u,v,weight\na,b,1\n#N/A,c,1\n", Options{}, `line 3: "#N/A" is a spreadsheet's error`},
		{"i\tj\tweight\n0\t1\tn/a\n1\t2\t3\n", Options{}, `line 2: "n/a" is not a number`},
		{"source,target\na,b\nb,c\nc,d\n", Options{}, "line 1: .*column named weight"},
		{"u,v,weight\na,b,1\na,c\n", Options{}, "line 3: .*two names and a weight"},
		{"a,b,1.5x\na,c,1\nb,c,1\nc,d,1\n", Options{}, `line 1: "1.5x" is not a number`},
		{"u,v,weight\na,b,1\n\"a,c,1\n", Options{}, "line 3: a quote is opened"},

		{`{"a": 1}`, Options{}, "not a model"},
		{dimodJSON + "\n{}", Options{}, "line 5: more follows"},
		{dimod("5e-1", "NaN"), Options{}, `line 3, at "/linear_biases/2": NaN and Infinity are not finite`},
		{dimod("5e-1", "null"), Options{}, `line 3, at "/linear_biases/2": "null" is not a number`},
		{dimod("5e-1", "5e999"), Options{}, "line 3, .*out of range"},
		{dimod(", 5e-1", ""), Options{}, "linear_biases has 2 entries"},
		{dimod("[0, 2]", "[0, 3]"), Options{}, `entry 1 .* is \(3, 1\)`},
		{dimod("[0, 2]", "[0, 1]"), Options{}, `entry 1 .* is \(1, 1\)`},
		{dimod(`"1", 1]`, "1, 1]"), Options{}, "label 1 names two variables"},
		{dimod(`"1"`, "null"), Options{}, `line 2, at "/variable_labels/1": a label must be`},
		{dimod(`"info"`, `"offset"`), Options{}, `line 2, at "/offset": .*twice`},
		{dimod(`"quadratic_head"`, `"head"`), Options{}, `no "quadratic_head"`},
		{dimod(`"num_interactions": 2`, `"num_interactions": 3`), Options{}, "num_interactions is 3"},
		{dimod("false", "true"), Options{}, "use_bytes=False"},
		{dimod("3.0.0", "4.0.0"), Options{}, `schema is "4.0.0"`},
		{dimod("BinaryQuadraticModel", "SampleSet"), Options{}, `"SampleSet", not a BinaryQuadraticModel`},
		{lanl("[9, 2, 4]", "[2, 4]"), Options{}, "variable 9, which is not in variable_ids"},
		{lanl("[9, 2, 4]", "[9, 2, 4, 2]"), Options{}, "lists 2 twice"},
		{lanl(`"id_head": 2`, `"id_head": 4`), Options{}, `line 2, at "/quadratic_terms/0": .*itself`},
		{lanl(`"coeff": 0.5, `, ""), Options{}, `line 1, at "/linear_terms/0": .*"coeff"`},

		{bqm("BQM\x02", "BQM\x03"), Options{}, "version 3"},
		{bqm("float64", "object_"), Options{}, `"/dtype": "object_" is not a type`},
		{bqm(`, "c"`, `     `), Options{}, "2 labels for 3 variables"},
		{bqm("VARS", "VAR?"), Options{}, "the labels: they start with"},
		{bqm(pack(binary.LittleEndian, 3.0), pack(binary.LittleEndian, 5.0)), Options{}, "variable 1 of 3 .*two directions differ"},
		{bqm(pack(binary.LittleEndian, -2.0), pack(binary.LittleEndian, math.NaN())), Options{}, "variable 1 of 3: .*NaN"},
		{bqm(pack(binary.LittleEndian, int32(2), -4.0), pack(binary.LittleEndian, int32(9), -4.0)), Options{}, "neighbours of variable 1 .*neighbour 9 is out of range"},
		{npyHeader("<f8", false, 2, 3), Options{}, `shape \[2 3\]`},
		{npyHeader("|O", false, 2, 2), Options{}, "dtype"},
		{npyHeader("<c16", false, 2, 2), Options{}, "dtype"},
		{npyFile("<f8", false, []float64{4: math.Inf(1), 8: 0}), Options{}, "row 1, entry 1: .*finite"},
		{sampleNamed("npy").text + "x", Options{}, "more bytes follow"},
	} {
		_, _, err := Read(strings.NewReader(c.text), c.options)
		if assert.Error(t, err, "%q", c.text) {
			assert.Regexp(t, c.want, err.Error(), "%q", c.text)
		}
	}
}

func TestTruncationIsAnError(t *testing.T) {
	for _, s := range samples {
		// Nothing announces the length of a list of terms, nor of a line's last number.
		end := len(s.text)
		switch {
		case s.format == "coo" || s.format == "csv":
			end = 0
		case !s.isBinary() && !s.isJSON():
			end = strings.LastIndex(strings.TrimSpace(s.text), "\n") + 2
			s.options.Format = s.format
		}
		for length := range end {
			if s.name == "mtx array" && length == end-1 {
				continue
			}
			_, _, err := Read(strings.NewReader(s.text[:length]), s.options)
			require.Error(t, err, "%s cut to %q", s.name, s.text[:length])
		}
		packed := gzipped(s.text)
		for _, length := range []int{5, 12, len(packed) / 2, len(packed) - 9, len(packed) - 1} {
			_, _, err := Read(strings.NewReader(packed[:length]), s.options)
			require.ErrorContains(t, err, "gzip", "%s cut to %d", s.name, length)
		}
		corrupt := []byte(packed)
		corrupt[len(corrupt)-6]++
		_, _, err := Read(strings.NewReader(string(corrupt)), s.options)
		require.ErrorContains(t, err, "checksum", s.name)
	}
}

func TestReadErrorIsNotTakenForTheEnd(t *testing.T) {
	failure := errors.New("disk failure")
	for _, s := range samples {
		_, _, err := Read(io.MultiReader(strings.NewReader(s.text), iotest.ErrReader(failure)), s.options)
		require.ErrorIs(t, err, failure, s.name)
	}
}

// refusal returns the error of reading, and the bytes that were allocated on the way.
func refusal(t *testing.T, r io.Reader) (allocated uint64, err error) {
	before := allocatedSoFar()
	_, _, err = Read(r, Options{})
	require.Error(t, err)
	return allocatedSoFar() - before, err
}

func allocatedSoFar() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.TotalAlloc
}

func TestHeadersClaimNoMemory(t *testing.T) {
	bqm := func(shape string) string {
		return "DIMODBQM\x02\x00" + withLength(`{"dtype": "float64", "itype": "int32", "ntype": "int32", "vartype": "SPIN", "variables": false, "shape": `+shape+`}`)
	}
	for text, pastLimit := range map[string]bool{
		"100000001 1\n1 2 1\n":                                      true,
		"5 1000000001\n1 2 1\n":                                     true,
		"1\n5 1000000001\n1 2 1\n":                                  true,
		"p qubo 0 100000001 0 0\n":                                  true,
		`{"variable_labels": [], "num_variables": 100000001}`:       true,
		bqm("[100000001, 0]"):                                       true,
		npyHeader("<f8", false, 1<<30, 1<<30):                       true,
		"%%MatrixMarket matrix array real general\n200001 200001\n": true,

		// These are within the limits, and cut short.
		"1000000 5000000\n1 2 1\n":          false,
		bqm("[1000000, 5000000]"):           false,
		"DIMODBQM\x02\x00\xff\xff\xff\xff{": false,
		npyHeader("<f8", false, 5000, 5000): false,
	} {
		allocated, err := refusal(t, strings.NewReader(text))
		require.Equal(t, pastLimit, errors.Is(err, memory.ErrTooLarge), "%q: %v", text, err)
		require.Less(t, allocated, uint64(1<<20), "%q", text)
	}
}

func TestNestingIsBounded(t *testing.T) {
	for text, want := range map[string]string{
		`{"info": ` + strings.Repeat("[", 1e6):                                             "nested more than 64",
		`{"variable_labels": [` + strings.Repeat("[", 1e6):                                 "depth",
		`{"variable_labels": [` + strings.Repeat("[", 33) + strings.Repeat("]", 33) + "]}": "nested more than 32",
		`{"variable_labels": [[` + strings.Repeat("0,", 1<<20) + "0]]}":                    "label is longer",
	} {
		allocated, err := refusal(t, strings.NewReader(gzipped(text)))
		require.ErrorContains(t, err, want)
		require.Less(t, allocated, uint64(32<<20))
	}
}

// endless repeats a text for ever.
type endless struct {
	text string
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.at:])
	e.at = (e.at + n) % len(e.text)
	return n, nil
}

func TestEndlessGzipIsRefused(t *testing.T) {
	if testing.Short() {
		t.Skip("passes over hundreds of megabytes")
	}
	for start, filler := range map[string]string{
		"# vartype=SPIN\n0 1 ":    "1",
		"# vartype=SPIN\n0 1 1\n": "# a remark that is made again and again, for as long as anybody reads\n",
		"p qubo 0 2 0 1\n":        "c a remark that is made again and again, for as long as anybody reads\n",
		`{`:                       `"a name that is given again and again, for as long as anybody reads": 1,`,
		`{"offset": `:             " ",
		`{"info": [`:              `"a remark that is made again and again, for as long as anybody reads",`,
	} {
		// Gzip files laid end to end are one file.
		more := &endless{text: gzipped(strings.Repeat(filler, 1<<20/len(filler)))}
		allocated, err := refusal(t, io.MultiReader(strings.NewReader(gzipped(start)), more))
		require.ErrorContains(t, err, "limit of 64 MB", start)
		require.Less(t, allocated, uint64(400<<20), start)
	}
}

func TestEndlessConstraintsAreRefused(t *testing.T) {
	more := &endless{text: gzipped(strings.Repeat("x + y >= 0 \\ a remark that makes each row long, and so the test short\n", 1<<13))}
	allocated, err := refusal(t, io.MultiReader(strings.NewReader(gzipped("Minimize\n x + y\nSubject To\n")), more))
	require.ErrorContains(t, err, "limit of 1 MB")
	require.Less(t, allocated, uint64(200<<20))
}
