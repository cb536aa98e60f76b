// SPDX-License-Identifier: MIT

// The round trips of ../choice.c, between two goroutines. ../peers.c starts this.
package main

import (
	"log"
	"os"
	"reflect"
	"strconv"
)

const stride = 97

func serveTwo(a, b, replies chan uint64) {
	for {
		select {
		case n := <-a:
			replies <- ^n
		case n := <-b:
			replies <- ^n
		}
	}
}

// A select statement cannot take a slice of channels.
func serveMany(channels []chan uint64, replies chan uint64) {
	cases := make([]reflect.SelectCase, len(channels))
	for i, channel := range channels {
		cases[i] = reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(channel)}
	}
	for {
		_, n, _ := reflect.Select(cases)
		replies <- ^n.Uint()
	}
}

func argument(i int) uint64 {
	if len(os.Args) == 3 {
		if n, err := strconv.ParseUint(os.Args[i], 10, 16); err == nil && n > 0 {
			return n
		}
	}
	log.Fatal("usage: go-choice CHANNELS BATCH")
	return 0
}

func main() {
	count, batch := argument(1), argument(2)
	channels, replies := make([]chan uint64, count), make(chan uint64)
	for i := range channels {
		channels[i] = make(chan uint64)
	}
	if count == 2 {
		go serveTwo(channels[0], channels[1], replies)
	} else {
		go serveMany(channels, replies)
	}
	for n := uint64(1); ; n++ {
		channels[n*stride%count] <- n
		if <-replies != ^n {
			log.Fatal("go-choice: wrong result")
		}
		if n%batch == 0 {
			if _, err := os.Stdout.Write([]byte{0}); err != nil {
				log.Fatal(err)
			}
		}
	}
}
