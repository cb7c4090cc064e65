package main

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/models/format"
)

// modelFlags are the flags that say how to read a command's MODEL.
type modelFlags struct {
	format, vartype, decimal, fields string
	maximize                         bool
	instance                         int
	fix                              []string
	maxVariables                     int // of the command; 0 if it has no limit of its own
}

func (f *modelFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.format, "format", "", "`name` of the model's format, if not the one detected: "+strings.Join(format.Names(), ", "))
	flags.StringVar(&f.vartype, "vartype", "", "`binary|spin` variables, for a file that does not say")
	flags.BoolVar(&f.maximize, "maximize", false, "the model is an objective to maximise, so E is its negative")
	flags.IntVar(&f.instance, "instance", 0, "read model `K` of an OR-Library file, from 1")
	flags.StringVar(&f.decimal, "decimal", "", "`point|comma` is the decimal mark, for a file in which 1,234 is ambiguous")
	flags.StringVar(&f.fields, "fields", "", "a second `FILE`, of linear terms to add: a value, or a label and a value, for each variable")
	flags.StringArrayVar(&f.fix, "fix", nil, "clamp variables by label: `A=1,B=0|FILE`, with a label and a value a row, or UAI evidence")
	for name, choices := range map[string][]string{"format": format.Names(), "vartype": {"binary", "spin"}, "decimal": {"point", "comma"}} {
		_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
	}
}

// load reads a file, standard input for "-", or a generator. how is the one line
// that says how it was read. It gives up as soon as the command's context ends.
func (f *modelFlags) load(cmd *cobra.Command, arg string) (model *models.Model, how string, err error) {
	type loaded struct {
		model *models.Model
		how   string
		err   error
	}
	// A read from a terminal or a pipe cannot be interrupted, so its goroutine is abandoned.
	done := make(chan loaded, 1)
	go func() {
		model, how, err := f.read(cmd, arg)
		if err == nil && f.fix != nil {
			model, how, err = f.applyFix(model, how)
		}
		done <- loaded{model, how, err}
	}()
	select {
	case got := <-done:
		return got.model, got.how, badInput(got.err)
	case <-cmd.Context().Done():
		return nil, "", context.Canceled
	}
}

func (f *modelFlags) read(cmd *cobra.Command, arg string) (model *models.Model, how string, err error) {
	options, err := f.options(cmd)
	if err != nil {
		return nil, "", err
	}
	if cmd.Flags().Changed("fields") {
		fields, err := os.Open(f.fields)
		if err != nil {
			return nil, "", fmt.Errorf("--fields: %w", err)
		}
		defer fields.Close()
		options.Fields = fields
	}
	if arg == "-" {
		model, how, err = format.Read(cmd.InOrStdin(), options)
		if err != nil {
			return nil, "", fmt.Errorf("standard input: %w", err)
		}
		return model, "Read standard input as " + how, nil
	}
	if _, err := os.Stat(arg); err != nil && models.IsGenerator(arg) {
		return generate(arg, options)
	}
	model, how, err = format.ReadFile(arg, options)
	switch {
	case os.IsNotExist(err) && strings.Contains(arg, ":"):
		return nil, "", fmt.Errorf("%w; nor is it a generator, such as ising:8x8, ea:8x8x8, sk:100 or qubo:16", err)
	case err != nil:
		return nil, "", err
	}
	return model, "Read " + arg + " as " + how, nil
}

func (f *modelFlags) options(cmd *cobra.Command) (format.Options, error) {
	options := format.Options{
		Format:       strings.ToLower(f.format),
		Vartype:      models.Vartype(strings.ToLower(f.vartype)),
		Maximize:     f.maximize,
		Instance:     f.instance,
		MaxVariables: f.maxVariables,
		Decimal:      map[string]rune{"point": '.', ".": '.', "comma": ',', ",": ','}[strings.ToLower(f.decimal)],
	}
	switch {
	case cmd.Flags().Changed("instance") && f.instance < 1:
		return options, fmt.Errorf("--instance counts from 1, and is %d", f.instance)
	case f.decimal != "" && options.Decimal == 0:
		return options, fmt.Errorf("--decimal is point or comma, not %q", f.decimal)
	}
	return options, nil
}

func generate(spec string, options format.Options) (*models.Model, string, error) {
	if options.Format != "" || options.Instance != 0 || options.Decimal != 0 || options.Fields != nil {
		return nil, "", fmt.Errorf("--format, --instance, --decimal and --fields apply to files, and %s is a generator", spec)
	}
	_, rest, _ := strings.Cut(spec, ":")
	size, _, _ := strings.Cut(rest, ",")
	_, n, _ := problem.ParseSides(size) // Generate reports a bad size
	if err := problem.CheckVariables(n, options.MaxVariables); err != nil {
		return nil, "", fmt.Errorf("generator %q: %w", spec, err)
	}
	if options.Maximize && !strings.Contains(spec, ",maximize") {
		spec += ",maximize"
	}
	model, err := models.Generate(spec)
	if err != nil {
		return nil, "", err
	}
	if options.Vartype != "" && options.Vartype != model.Vartype() {
		return nil, "", fmt.Errorf("--vartype %s contradicts %s, whose variables are %s", options.Vartype, spec, model.Vartype())
	}
	sense := "minimised"
	if model.Maximizes() {
		sense = "maximised, E = −objective"
	}
	return model, fmt.Sprintf("Generated %s: %d %s variables, %d couplings; %s", spec, model.Variables(), model.Vartype(), model.Couplings(), sense), nil
}
