FROM python:3.11-slim
# LightGBM needs OpenMP.
RUN apt-get update && apt-get install -y --no-install-recommends libgomp1 && rm -rf /var/lib/apt/lists/*
COPY . /src
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src && useradd --create-home somnoscope && install -d -m 700 -o somnoscope /workspace
USER somnoscope
ENV SOMNOSCOPE_WORKSPACE=/workspace NUMBA_CACHE_DIR=/home/somnoscope/kernels STREAMLIT_SERVER_HEADLESS=true
VOLUME /workspace
EXPOSE 8501
# Not urllib, which would send this through a hospital's proxy.
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import http.client, sys; web = http.client.HTTPConnection('127.0.0.1', 8501); web.request('GET', '/healthz'); sys.exit(web.getresponse().status != 200)"]
ENTRYPOINT ["somnoscope"]
CMD ["serve", "--host", "0.0.0.0"]
