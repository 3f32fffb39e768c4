package main

import (
	"errors"
	"fmt"
	"go/token"

	"github.com/spf13/cobra"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
)

func (a *app) genCommand() *cobra.Command {
	var to driver.Target
	command := a.reporting(func(paths []string) (diag.Report, error) {
		if to.Dir == "" || to.Dir == "-" {
			return diag.Report{}, errors.New("name the package's folder with -o DIR")
		} else if !token.IsIdentifier(to.Package) || to.Package == "_" {
			return diag.Report{}, fmt.Errorf("%q cannot be the name of a Go package", to.Package)
		}
		written, findings := driver.Gen(paths[0], to, a.options)
		for _, path := range written {
			fmt.Fprintln(a.stdout, "wrote", path)
		}
		return diag.Report{Findings: findings}, nil
	})
	command.Use = "gen FILE -o DIR"
	command.Short = "Write a Go package that follows a protocol"
	command.Example = "  mercurius gen examples/twobuyer/protocol.mer -o shop"
	command.Args = oneFile
	command.Flags().StringVarP(&to.Dir, "output", "o", "", "write the package into the folder `DIR`")
	command.Flags().StringVar(&to.Package, "package", "main", "the package's `NAME`")
	command.Flags().BoolVar(&to.Force, "force", false, "overwrite files that exist")
	a.protocolFlag(command)
	return command
}
