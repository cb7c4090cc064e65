// Command _asm generates one path of package simd's kernels. Run it with "make asm".
// Each kernel is written once, over the width of a register and the types of the
// fields and rows; package simd says what each one does.
package main

import (
	"flag"
	"fmt"
	"go/format"
	"log"
	"os"
	"regexp"
	"strings"

	. "github.com/mmcloughlin/avo/build"
)

var (
	path   = flag.String("path", "avx512", "avx2 or avx512")
	avx512 bool
)

// rule is an acceptance rule.
type rule string

const (
	metropolis rule = "Metropolis"
	barker     rule = "Barker"
)

func main() {
	flag.Parse()
	avx512 = *path == "avx512"
	ConstraintExpr("!purego")
	table := kernelTable()
	Generate()
	if err := finish(flag.Lookup("out").Value.String(), flag.Lookup("stubs").Value.String(), table); err != nil {
		log.Fatal(err)
	}
}

// kernelTable generates every kernel, and returns the Go source that lists them.
func kernelTable() string {
	var table strings.Builder
	suffix := strings.ToUpper(*path)
	fmt.Fprintf(&table, "\nvar common%s = Common{\nSum: %s,\nResum: %s,\nPick: %s,\nAddCounts: %s,\nCarrySave: %s,\nInsert: %s,\nExtract: %s,\ncells: %s,\nScoring: %s,\nFixed: %s,\n",
		suffix, sum(), resum(), pick(), addCounts(), carrySave(), insert(), extract(), cellKernels(), scoringKernels(), fixedKernels())
	fmt.Fprintf(&table, "Thresholds: %s,\n}\n\nvar kernels%s = []any{\n", byRule(thresholds), suffix)
	for _, f := range []kind{f32, f64} {
		shared := fmt.Sprintf("Common: common%s,\nWeigh: %s,\nReweigh: %s,\nVisit: %s,\nScan: %s,\n", suffix,
			byRule(func(r rule) string { return weigh(r, f, nil) }),
			byRule(func(r rule) string { return reweigh(r, f) }), visit(f), scan(f))
		for _, row := range []kind{i8, i16, f} {
			fmt.Fprintf(&table, "Kernels[%s, %s]{\n%sAddWeigh: %s,\nAddBound: %s,\nAddRows: %s,\nAddBlock: %s,\n},\n", f.name, row.name, shared,
				byRule(func(r rule) string { return weigh(r, f, &row) }), addBound(f, row), addRows(f, row), addBlock(f, row))
		}
	}
	return table.String() + "}\n"
}

func byRule(kernel func(rule) string) string {
	return fmt.Sprintf("both(%s, %s)", kernel(metropolis), kernel(barker))
}

// Arrays stand for the structs that kernels take by pointer, as avo knows only the built-in types.
var toArrays, toStructs = func() (*strings.Replacer, *strings.Replacer) {
	var there, back []string
	for k, name := range []string{"BlockWalk", "CellRules", "CellSums", "FlipQueue"} {
		array := fmt.Sprintf("[%d]bool", k+1)
		there, back = append(there, name, array), append(back, array, name)
	}
	return strings.NewReplacer(there...), strings.NewReplacer(back...)
}()

// declare opens a kernel and returns its name. In the signature, F stands for
// the first of the kinds and R for the second.
func declare(name, signature string, kinds ...kind) string {
	for k, t := range kinds {
		name += t.tag
		signature = regexp.MustCompile(`\b`+"FR"[k:k+1]+`\b`).ReplaceAllString(signature, t.name)
	}
	name += strings.ToUpper(*path)
	TEXT(name, NOSPLIT, toArrays.Replace(signature))
	Pragma("noescape")
	labels = 0
	return name
}

// finish adds the table to the stubs. It refuses AVX2 code that needs AVX-512,
// which avo writes without complaint when sixteen registers are too few.
func finish(assembly, stubs, table string) error {
	code, err := os.ReadFile(assembly)
	if err != nil {
		return err
	}
	if found := regexp.MustCompile(`AVX512|\b[XY](1[6-9]|[23]\d)\b`).Find(code); found != nil && !avx512 {
		return fmt.Errorf("%s uses %s", assembly, found)
	}
	source, err := os.ReadFile(stubs)
	if err != nil {
		return err
	}
	if source, err = format.Source([]byte(toStructs.Replace(string(source)) + table)); err != nil {
		return err
	}
	return os.WriteFile(stubs, source, 0o644)
}
