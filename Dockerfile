FROM python:3.11-slim
# LightGBM needs OpenMP.
RUN apt-get update && apt-get install -y --no-install-recommends libgomp1 && rm -rf /var/lib/apt/lists/*
COPY . /src
RUN pip install --no-cache-dir /src && useradd --create-home somnoscope && install -d -o somnoscope /workspace
USER somnoscope
ENV SOMNOSCOPE_WORKSPACE=/workspace NUMBA_CACHE_DIR=/home/somnoscope/kernels STREAMLIT_SERVER_HEADLESS=true
VOLUME /workspace
EXPOSE 8501
HEALTHCHECK CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:8501/healthz')"]
ENTRYPOINT ["somnoscope"]
CMD ["serve", "--host", "0.0.0.0"]
