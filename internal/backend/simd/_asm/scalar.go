package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// labels counts the labels of the current kernel.
var labels int

func newLabel(name string) string {
	labels++
	return fmt.Sprintf("%s%d", name, labels)
}

func integer(param string) Register { return Load(Param(param), GP64()) }
func length(param string) Register  { return Load(Param(param).Len(), GP64()) }
func slice(param string) Mem        { return Mem{Base: Load(Param(param).Base(), GP64())} }
func pointer(param string) Mem      { return Mem{Base: integer(param)} }

// address and result return where a scalar argument or result lies.
func address(param string) Mem { return resolve(Param(param)) }
func result(name string) Mem   { return resolve(Return(name)) }

func resolve(c gotypes.Component) Mem {
	basic, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

// addressOf returns an address in a register, so that it can be indexed.
func addressOf(table Mem) Mem {
	base := GP64()
	LEAQ(table, base)
	return Mem{Base: base}
}

func cleared() GPVirtual {
	r := GP64()
	XORL(r.As32(), r.As32())
	return r
}

// index loads an int32 that is not negative.
func index(from Mem) GPVirtual {
	r := GP64()
	MOVL(from, r.As32())
	return r
}

func advance(m Mem, bytes int) { ADDQ(U32(bytes), m.Base) }

// advanceUnlessZero is advance with no branch, for a condition that is hard to predict.
func advanceUnlessZero(m Mem, bytes int, condition Register) {
	next := GP64()
	LEAQ(m.Offset(bytes), next)
	TESTQ(condition, condition)
	CMOVQNE(next, m.Base)
}

// loop runs the body for i = 0, step, … while i < end, and at least once.
func loop(end Op, step int, body func(i Register)) {
	i, top := cleared(), newLabel("loop")
	Label(top)
	body(i)
	ADDQ(U32(step), i)
	CMPQ(i, end)
	JLT(LabelRef(top))
}

// unrolled runs the body for i from 0 to end, a multiple of step. Each time it does
// count steps, which are most while that many are left, and then one.
func unrolled(end Op, step, most int, body func(i Register, count int)) {
	i := cleared()
	for _, count := range slices.Compact([]int{most, 1}) {
		top, test, next := newLabel("loop"), newLabel("test"), GP64()
		JMP(LabelRef(test))
		Label(top)
		body(i, count)
		MOVQ(next, i)
		Label(test)
		LEAQ(Mem{Base: i, Disp: count * step}, next)
		CMPQ(next, end)
		JLE(LabelRef(top))
	}
}

// local returns stack space that starts a cache line.
func local(bytes int) Mem {
	Attributes(0) // a frame this large needs the stack check
	base := GP64()
	LEAQ(AllocLocal(bytes+64).Offset(63), base)
	ANDQ(I8(-64), base)
	return Mem{Base: base}
}

func leave() {
	VZEROUPPER()
	RET()
}
