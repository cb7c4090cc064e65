package main

import (
	"fmt"
	"math"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The sizes that package simd fixes.
const (
	lanes = 16
	block = 64
)

// kind is a type of element. Instructions take operands in Go's order: the one
// that may be in memory first, and the result last.
type kind struct {
	name, tag string
	size      int

	add, sub, mul, addProduct, multiplyAdd, compare, broadcast, move, moveOrZero func(...Op)
}

var (
	i8  = kind{name: "int8", tag: "I8", size: 1}
	i16 = kind{name: "int16", tag: "I16", size: 2}
	f32 = kind{
		name: "float32", tag: "F32", size: 4, add: VADDPS, sub: VSUBPS, mul: VMULPS, addProduct: VFMADD231PS,
		multiplyAdd: VFMADD213PS, move: VMOVAPS, compare: VCMPPS, broadcast: VBROADCASTSS, moveOrZero: binary(VMOVAPS_Z),
	}
	f64 = kind{
		name: "float64", tag: "F64", size: 8, add: VADDPD, sub: VSUBPD, mul: VMULPD, addProduct: VFMADD231PD,
		multiplyAdd: VFMADD213PD, move: VMOVAPD, compare: VCMPPD, broadcast: VBROADCASTSD, moveOrZero: binary(VMOVAPD_Z),
	}
)

// binary lets do take an instruction that has one form.
func binary(instruction func(a, b, to Op)) func(...Op) {
	return func(ops ...Op) { instruction(ops[0], ops[1], ops[2]) }
}

// narrowed, if set, is the width of the registers of a kernel that needs less than the path has.
var narrowed int

// width returns the bytes in a register.
func width() int {
	if narrowed > 0 {
		return narrowed
	}
	if avx512 {
		return 64
	}
	return 32
}

// per returns the elements in a register, and parts the registers in sixteen elements.
func (k kind) per() int   { return width() / k.size }
func (k kind) parts() int { return lanes / k.per() }

// at addresses element i of an array.
func (k kind) at(array Mem, i Register) Mem { return array.Idx(i, uint8(k.size)) }

// part addresses the p-th register's worth of memory.
func part(m Mem, p int) Mem { return m.Offset(p * width()) }

func vector() VecVirtual {
	switch width() {
	case 64:
		return ZMM()
	case 32:
		return YMM()
	}
	return XMM()
}

func halfVector() VecVirtual {
	if avx512 {
		return YMM()
	}
	return XMM()
}

// do runs an instruction into a new register.
func do(instruction func(...Op), ops ...Op) VecVirtual {
	to := vector()
	ops[0] = shared(ops[0])
	instruction(append(ops, to)...)
	pause()
	return to
}

func load(from Op) VecVirtual { return do(VMOVUPS, from) }

func inRegister(v Op) VecVirtual {
	if r, ok := v.(VecVirtual); ok {
		return r
	}
	return load(v)
}

func zero() VecVirtual {
	v := vector()
	VMOVUPS(table(func(int) uint32 { return 0 }), v)
	return v
}

// hold keeps a vector in a register where there are 32, and otherwise leaves it in memory.
func hold(m Mem) Op {
	if avx512 {
		return load(m)
	}
	return m
}

// update applies an instruction to a held vector, as its second source and its result.
func update(instruction func(...Op), source, held Op) {
	v := inRegister(held)
	instruction(source, v, v)
	putBack(v, held)
}

func putBack(v, inMemory Op) {
	if v != inMemory {
		VMOVUPS(v, inMemory)
	}
}

var tables = map[string]Mem{}

// table returns a constant vector of 32-bit words.
func table(word func(l int) uint32) Mem {
	words := make([]uint32, f32.per())
	for l := range words {
		words[l] = word(l)
	}
	key := fmt.Sprint(words)
	if _, ok := tables[key]; !ok {
		tables[key] = GLOBL(fmt.Sprintf("table%d", len(tables)), RODATA|NOPTR)
		for l := 0; l < len(words); l += 2 {
			DATA(4*l, U64(uint64(words[l+1])<<32|uint64(words[l])))
		}
	}
	return tables[key]
}

func repeated(word uint32) Op { return hold(table(func(int) uint32 { return word })) }

func (k kind) constant(x float64) Op {
	if k.size == 4 {
		return repeated(math.Float32bits(float32(x)))
	}
	return hold(table(func(l int) uint32 { return uint32(math.Float64bits(x) >> (32 * (l % 2))) }))
}

func (k kind) signBit() Op { return k.constant(math.Copysign(0, -1)) }

// series holds the terms of one of package simd's tables.
type series []Op

func newSeries(name string, terms int) (s series) {
	for k := range terms {
		s = append(s, hold(NewDataAddr(Symbol{Name: "·" + name}, 4*lanes*k)))
	}
	return s
}

// at returns first + x·(s₀ + x·(s₁ + …)).
func (s series) at(x, first Op) VecVirtual {
	p := load(s[len(s)-1])
	for _, term := range slices.Backward(append([]Op{first}, s[:len(s)-1]...)) {
		VFMADD213PS(shared(term), x, p)
		pause()
	}
	return p
}

// halves returns the two halves of a register.
func halves(v VecVirtual) [2]Op {
	high := halfVector()
	if avx512 {
		VEXTRACTF32X8(U8(1), v, high)
		return [2]Op{v.AsY(), high}
	}
	VEXTRACTF128(U8(1), v, high)
	return [2]Op{v.AsX(), high}
}

// narrow returns a register of float32, from as many of this kind as fill it.
func (k kind) narrow(p int, source func(p int) VecVirtual) VecVirtual {
	if k.size == 4 {
		return source(p)
	}
	whole, high := source(2*p), halfVector()
	if avx512 {
		VCVTPD2PS(whole, whole.AsY())
		VCVTPD2PS(source(2*p+1), high)
		VINSERTF32X8(U8(1), high, whole, whole)
	} else {
		VCVTPD2PSY(whole, whole.AsX())
		VCVTPD2PSY(source(2*p+1), high)
		VINSERTF128(U8(1), high, whole, whole)
	}
	return whole
}

// read returns the p-th register of this kind from an array of another.
func (k kind) read(from kind, array Mem, p int) Op {
	m := array.Offset(p * k.per() * from.size)
	extend := VPMOVSXBD
	switch from.name {
	case k.name:
		return m
	case f32.name:
		return do(VCVTPS2PD, m)
	case i16.name:
		extend = VPMOVSXWD
	}
	return k.fromIntegers(extend, m)
}

// fromIntegers converts a register's worth of integers, which extend makes 32 bits wide.
func (k kind) fromIntegers(extend func(...Op), source Op) VecVirtual {
	if k.size == 4 {
		return do(VCVTDQ2PS, do(extend, source))
	}
	integers := halfVector()
	extend(source, integers)
	return do(VCVTDQ2PD, integers)
}
