// Sends a picture ten times with telemetry beside it, and plans each burst on the receiver's reports:
//   dotnet run photo.jpg
// A pipe stands in for the radios. With two hosts, carry each message of Feedback to ReturnPath.Deliver as a datagram.
using System.IO.Pipelines;
using System.Text;
using RobustNtc.Codec;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Streams;
using RobustNtc.Radio.Pictures;

const double SampleRateHz = 3.84e6;

var air = new Pipe();
var returnPath = new ReturnPath();
using SampleOutput output = SampleOutput.ToPipe(air.Writer, SampleRateHz);
using SampleInput input = SampleInput.FromPipe(air.Reader, SampleRateHz);
var transmitter = new Transmitter(output) { ReturnPath = returnPath };
var receiver = new Receiver(input)
{
    Feedback = returnPath.Deliver,
    DatagramReceived = datagram => Console.WriteLine($"telemetry: {Encoding.UTF8.GetString(datagram.Bytes.Span)}"),
};

Task sending = transmitter.SendAsync(WithTelemetry(PictureFile.Load(args[0])));
await foreach (ReceivedPicture heard in receiver.ReceiveAsync())
{
    Console.WriteLine(heard.Reason ?? $"picture {heard.Sequence}: {heard.EstimatedPsnrDb:F1} dB in {heard.AirTimeMs:F1} ms");
}

await sending;

IEnumerable<Picture> WithTelemetry(Picture picture)
{
    for (int frame = 0; frame < 10; frame++)
    {
        transmitter.QueueDatagram(Encoding.UTF8.GetBytes($"frame {frame}"));
        yield return picture;
    }
}
