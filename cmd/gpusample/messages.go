package main

import (
	"io"
	"strconv"
	"strings"

	"github.com/gpusample/gpusample/internal/option"
	"github.com/gpusample/gpusample/internal/output/terminal"
	"github.com/gpusample/gpusample/internal/store/shard"
)

// messages is standard error, as every command sees it. Each write is a whole message,
// in which options become flags, and the user's text is made safe for a terminal.
type messages struct {
	raw       io.Writer
	arguments *strings.Replacer
}

// newMessages puts in quotes each argument that could pass for part of a message: a file's
// name may hold a line break, or look like an option.
func newMessages(stderr io.Writer, args []string) messages {
	var pairs, parts []string
	for _, arg := range args {
		if _, value, isFlag := strings.Cut(arg, "="); isFlag && strings.HasPrefix(arg, "--") {
			arg = value
		}
		misleads := strings.ContainsAny(arg, "\"\t\n") || option.AsFlags(arg) != arg
		// A lone mark would match the message's own.
		if quoted := strconv.Quote(arg); misleads && strings.Trim(arg, "\"\t\n ") != "" {
			pairs = append(pairs, quoted, quoted, arg, quoted)
		}
		// A path may be shown cleaned, in part, or with the shard's number in it.
		for part := range strings.SplitSeq(strings.ReplaceAll(arg, shard.Placeholder, "/"), "/") {
			if strings.Contains(strings.TrimSpace(part), "\n") {
				parts = append(parts, part, strings.ReplaceAll(part, "\n", `\n`))
			}
		}
	}
	return messages{stderr, strings.NewReplacer(append(pairs, parts...)...)}
}

func (m messages) Write(message []byte) (int, error) {
	_, err := io.WriteString(m.raw, terminal.Escape(option.AsFlags(m.arguments.Replace(string(message)))))
	return len(message), err
}

// unfiltered returns the stream beneath w, for the progress bar, which must move the cursor.
func unfiltered(w io.Writer) io.Writer {
	if m, filtered := w.(messages); filtered {
		return m.raw
	}
	return w
}
