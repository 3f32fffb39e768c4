// Package model holds the models of the standard library, as Go source that is
// lowered with the program. Nothing here is ever compiled into a run.
//
// The folder of a model has the path of the package that it stands for, and things are
// matched by name:
//
//   - A function stands for the function of that name.
//   - An exported struct stands for the type of that name, with its fields and methods.
//   - A function TypeMethod stands for that method of a type that has no model.
//   - A struct outsideType stands for the unknown values of the interface Type.
//
// Whatever has no model is code that is not followed.
//
// A model's reads and writes of memory are no points at which goroutines switch. So the
// code from one operation that others can observe up to the next is atomic. Package prim
// has the operations that Go lacks. A goroutine that waits in a model alone is never at fault.
package model

import "embed"

// Prefix starts the import path of each model.
const Prefix = "mercurius/internal/program/model/"

// Source has a folder for each model.
//
//go:embed prim context sync time errors fmt os testing encoding
var Source embed.FS

// Paths lists the models, each after those that it imports.
var Paths = []string{"prim", "errors", "sync", "time", "context", "fmt", "os/signal", "testing", "encoding/json"}
