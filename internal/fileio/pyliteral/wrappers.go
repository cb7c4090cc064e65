package pyliteral

import (
	"fmt"
	"slices"
	"strings"
)

// unwrap turns a call that only says how a value is stored into that value.
func (p *parser) unwrap(at int) error {
	call := Value{p.document, at}
	var args []Value
	for name, arg := range call.Named() {
		switch {
		case len(args) > 2:
			return nil
		case name == "":
			args = append(args, arg)
		case !slices.Contains(storageKeywords, name):
			return nil
		}
	}
	name := strings.TrimRight(call.Text(), "0123456789_") // float64, str_
	if name == "defaultdict" && len(args) > 0 {
		args = args[1:] // after its factory
	}
	if n, ok := scalar(name, args); ok {
		p.length = at
		p.push(n)
		return nil
	}
	kind, ok := containers[name]
	switch {
	case !ok || len(args) > 1:
	case len(args) == 0:
		p.length = at
		p.node(p.push(node{kind: kind})).setSpan(0, at+1)
	case name == "Counter" && args[0].Kind() != Dict: // which would count the items
	case kind == Dict && args[0].Kind() == List:
		return p.pairsToDict(at, args[0])
	default:
		if args[0].Kind() == Tuple && kind == List || args[0].Kind() == List && kind == Set {
			args[0].node().kind = kind
		}
		call.node().kind = forward
		call.node().setSpan(args[0].at, p.length)
	}
	return nil
}

// storageKeywords are what NumPy, PyTorch, TensorFlow and JAX print after an array.
var storageKeywords = []string{"dtype", "shape", "device", "requires_grad", "grad_fn", "weak_type"}

// containers gives the kind that each wrapper of a container stands for.
var containers = map[string]Kind{
	"dict": Dict, "defaultdict": Dict, "OrderedDict": Dict, "Counter": Dict, "dict_items": Dict, "odict_items": Dict, "mappingproxy": Dict,
	"array": List, "asarray": List, "matrix": List, "tensor": List, "Array": List, "Matrix": List, "list": List, "Variables": List,
	"Tensor": List, "EdgeDataView": List, "OutEdgeDataView": List, "frozenset": Set, "set": Set,
}

// scalar returns the number or string that a call stands for.
func scalar(name string, args []Value) (_ node, ok bool) {
	if name == "Fraction" && len(args) == 2 && args[0].Kind() == Int && args[1].Kind() == Int {
		return floatNode(float64(args[0].Int()) / float64(args[1].Int())), true
	}
	if len(args) != 1 {
		return node{}, false
	}
	n := *args[0].node()
	switch name {
	case "int", "uint", "intp", "intc", "longlong":
		return n, n.kind == Int
	case "bool":
		return n, n.kind == Bool
	case "str", "bytes":
		return n, n.kind == String
	case "float", "double", "longdouble", "Decimal":
		if n.kind == String {
			return numberOf([]byte(args[0].Text()))
		}
		return n, n.kind == Int || n.kind == Float
	}
	return node{}, false
}

// pairsToDict replaces the call at a position by the Dict of a list of (key, value) within it.
// Each pair's own node goes, and its items move up.
func (p *parser) pairsToDict(at int, pairs Value) error {
	for _, pair := range pairs.Items() {
		if !pair.IsSequence() || pair.Len() != 2 {
			return fmt.Errorf("%s is not a key and a value", pair.Excerpt())
		}
	}
	entries, to := pairs.Len(), at+1
	for next, end := pairs.at+1, p.after(pairs.at); next < end; {
		pair := p.value(next)
		next = p.after(next)
		first, last := pair.at+1, p.after(pair.at)
		shift := uint64(first - to)
		for from := first; from < last; from++ {
			n := *p.node(from)
			if n.kind == forward {
				n.data -= shift << 32
			}
			if n.kind >= List && n.kind != keyword {
				n.data -= shift
			}
			*p.node(to) = n
			to++
		}
	}
	p.length, p.node(at).kind = to, Dict
	p.node(at).setSpan(entries, to)
	return nil
}
