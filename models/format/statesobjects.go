package format

import (
	"github.com/gpusample/gpusample/internal/fileio/pyliteral"
)

// readObjects reads JSON or Python's objects: states, dimod's SampleSet, or the result of a command.
func (s *stateReader) readObjects(linesAbove int) error {
	document, err := parsePython(s.in, pyliteral.Options{LinesBefore: linesAbove}, nil)
	if err != nil {
		return err
	}
	for _, v := range document.Items() {
		if err := s.readObject(v); err != nil {
			return err
		}
	}
	return nil
}

func (s *stateReader) readObject(v pyliteral.Value) error {
	if data, ok := v.Get("sample_data"); ok && data.IsContainer() {
		return s.readSampleSet(v, data)
	}
	if best, ok := v.Get("best"); ok && best.IsContainer() {
		state, ok := best.Get("state")
		if !ok {
			return best.Errorf("the JSON object has no best.state")
		}
		if err := s.matchMember(v, "labels"); err != nil {
			return err
		}
		return s.addObject(state)
	}
	if v.Kind() == pyliteral.Dict && v.Len() != s.form.N {
		return v.Errorf("the object has no best.state, and is neither dimod's SampleSet nor a value for each of %s", count(s.form.N, "variable"))
	}
	if !v.IsSequence() || v.Len() > 0 && (!v.Item(0).IsContainer() || v.Item(0).Kind() == pyliteral.Tuple && v.Item(0).Len() == 2 && s.form.N != 2) {
		return s.addObject(v)
	}
	for _, state := range v.Items() {
		if err := s.addObject(state); err != nil {
			return err
		}
	}
	return nil
}

// matchMember takes the labels from a member of an object, if it has that.
func (s *stateReader) matchMember(object pyliteral.Value, name string) error {
	s.order = nil
	member, ok := object.Get(name)
	if !ok {
		return nil
	}
	labels, err := labelsOf(member)
	if err != nil {
		return err
	}
	return atValue(member, s.match(labels))
}

func atValue(v pyliteral.Value, err error) error {
	if err == nil {
		return nil
	}
	return v.Errorf("%w", err)
}

// addObject adds a list of values, or a dict from labels to values.
func (s *stateReader) addObject(v pyliteral.Value) error {
	if v.Kind() == pyliteral.Call && v.Text() == "Sample" && v.Len() > 0 { // SampleSet.first
		v = v.Item(0)
	}
	state, err := linearTermsOf(v)
	if err != nil {
		return err
	}
	if state.labels != nil {
		defer func() { s.order = nil }()
		if err := s.match(state.labels); err != nil {
			return atValue(v, err)
		}
	}
	return atValue(v, s.add(state.values))
}

// readSampleSet reads what SampleSet.to_serializable gives.
func (s *stateReader) readSampleSet(set, data pyliteral.Value) error {
	if err := s.matchMember(set, "variable_labels"); err != nil {
		return err
	}
	rows, ok := data.Get("data")
	if !ok || !rows.IsSequence() {
		return data.Errorf("sample_data has no list of rows: save the SampleSet without use_bytes")
	}
	// Versions before the member sample_packed always packed.
	packed := 1.0
	if member, ok := set.Get("sample_packed"); ok {
		packed, _ = member.Number()
	}
	for _, row := range rows.Items() {
		state, err := linearTermsOf(row)
		if err != nil {
			return err
		}
		if packed == 1 {
			state.values = unpackWords(state.values, s.form.N)
		}
		if err := s.add(state.values); err != nil {
			return atValue(row, err)
		}
	}
	return nil
}

// unpackWords returns the first n bits of 32-bit words, lowest first, or all if there are more words than those need.
func unpackWords(words []float64, n int) (bits []float64) {
	const width = 32
	if len(words) != (n+width-1)/width {
		n = width * len(words)
	}
	for k := range n {
		bits = append(bits, float64(int64(words[k/width])>>(k%width)&1))
	}
	return bits
}
