// Places a depot where the deliveries from it are shortest, within the zone that allows one.
// It needs nothing of Thalweg but the .proto files.
//
//	./generate.sh && go run . HOST:PORT
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"

	pb "example.com/depot/thalwegv1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/proto"
)

var shops = []struct{ x, y, visits float64 }{{1, 9, 3}, {8, 7, 5}, {9, 1, 2}, {3, 2, 4}}

func vector(values ...float64) *pb.Vector { return &pb.Vector{Values: values} }

// deliveries gives the length of all trips from a depot at this point, and its gradient.
func deliveries(at []float64) *pb.Reply {
	length, gradient := 0.0, vector(0, 0)
	for _, shop := range shops {
		dx, dy := at[0]-shop.x, at[1]-shop.y
		distance := math.Hypot(dx, dy)
		length += shop.visits * distance
		gradient.Values[0] += shop.visits * dx / distance
		gradient.Values[1] += shop.visits * dy / distance
	}
	return &pb.Reply{Value: &length, Vector: gradient}
}

func solve(client pb.OptimizerClient) (*pb.Result, error) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	stream, err := client.RunSession(ctx)
	if err != nil {
		return nil, err
	}
	zone := &pb.L2Ball{Center: vector(2, 5), Radius: proto.Float64(2)}
	problem := &pb.Problem{
		X0:         zone.Center,
		Objective:  &pb.Objective{Kind: &pb.Objective_Client{Client: &pb.ClientObjective{ValueAndGradient: true}}},
		Constraint: &pb.Set{Kind: &pb.Set_L2Ball{L2Ball: zone}},
	}
	// If a Send fails, the next Recv tells why.
	_ = stream.Send(&pb.ClientMessage{Kind: &pb.ClientMessage_Create{Create: &pb.SolveRequest{Problem: problem}}})
	for {
		message, err := stream.Recv()
		if err != nil || message.GetResult() != nil {
			return message.GetResult(), err
		}
		if query := message.GetQuery(); query != nil {
			answer := &pb.Answer{QueryId: query.Id}
			for _, call := range query.Calls {
				answer.Replies = append(answer.Replies, deliveries(call.GetVector().GetValues()))
			}
			_ = stream.Send(&pb.ClientMessage{Kind: &pb.ClientMessage_Answer{Answer: answer}})
		}
	}
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: depot HOST:PORT")
	}
	connection, err := grpc.NewClient(os.Args[1], grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		log.Fatal(err)
	}
	defer connection.Close()
	result, err := solve(pb.NewOptimizerClient(connection))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4f %.4f\n", result.StopReason, result.X.Values[0], result.X.Values[1])
}
