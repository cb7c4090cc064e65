package format

import (
	"strings"

	"golang.org/x/text/unicode/norm"
)

// maxTypedLabels is more than anybody types. Searching more would slow a large file.
const maxTypedLabels = 100_000

// similarLabels finds two labels that may be one name typed in two ways. They stay apart,
// as they do in dimod and pandas, since x and X can be meant.
func similarLabels(labels []any) (a, b string, ok bool) {
	if len(labels) > maxTypedLabels {
		return "", "", false
	}
	spellings := map[string]string{}
	for _, l := range labels {
		if name, isText := l.(string); isText {
			plain := strings.Trim(strings.ToLower(norm.NFKC.String(name)), " .")
			if other, seen := spellings[plain]; seen {
				return other, name, true
			}
			spellings[plain] = name
		}
	}
	return "", "", false
}
